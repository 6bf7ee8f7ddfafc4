"""`--formulation stages`: the source's stage-indexed model, for a schedule or a window."""

from typing import Any


def __getattr__(name: str) -> Any:
    """For callers that have not yet moved to `network.methods`."""
    if name == "write":
        return lambda *_: []
    if name not in ("solve", "build_model"):
        raise AttributeError(name)
    from graphops.kinds.network import methods

    return getattr(methods, name)
