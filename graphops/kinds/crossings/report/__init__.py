"""The summary, tables and figures of a programme of crossing upgrades."""
