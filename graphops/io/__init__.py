"""Input and output: `files` knows saved forms, and `loading` turns them into a checked instance."""
