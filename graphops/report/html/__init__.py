"""`--report`: one HTML file that needs nothing else."""

from graphops.report.html.page import render

__all__ = ["render"]
