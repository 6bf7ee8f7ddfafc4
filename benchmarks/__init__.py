"""Measurements of whole commands. Run each as `python -m benchmarks.<area>` from the checkout."""
