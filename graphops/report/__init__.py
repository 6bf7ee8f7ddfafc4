"""Results for people: terminal summaries, CSV tables and HTML reports."""
