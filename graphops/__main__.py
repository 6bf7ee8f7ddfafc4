"""`python -m graphops` is the same as the `graphops` command."""

from graphops.cli import main

if __name__ == "__main__":
    main()
