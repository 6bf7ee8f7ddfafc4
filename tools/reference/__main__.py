"""`python -m tools.reference` writes `schemas/` and `docs/reference/` afresh."""

from pathlib import Path

from tools.reference.files import regenerate

if __name__ == "__main__":
    regenerate(Path(__file__).resolve().parents[2])
