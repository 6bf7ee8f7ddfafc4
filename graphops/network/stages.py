"""Kept until `kinds.py` names `stage_milp`."""

from graphops.network.stage_milp import build_model

__all__ = ["build_model"]
