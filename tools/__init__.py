"""What developers run in a checkout. None of it is installed."""
