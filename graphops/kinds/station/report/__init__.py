"""The summary, tables and figures of trains and works in a station."""
