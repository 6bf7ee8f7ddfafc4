"""`python -m graphops.reference`, in a checkout, writes `schemas/` and `docs/reference/` afresh."""

import sys
from pathlib import Path

from graphops.reference.files import regenerate

if __name__ == "__main__":
    checkout = Path(__file__).resolve().parents[2]
    if not (checkout / "pyproject.toml").is_file():
        sys.exit("this graphops is not in a checkout; `graphops schema KIND` prints a schema")
    regenerate(checkout)
