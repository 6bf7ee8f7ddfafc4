from tests.report.conftest import read, tab

__all__ = ["read", "tab"]
