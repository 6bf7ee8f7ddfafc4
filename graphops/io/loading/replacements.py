"""Put ids where people typed names, in models that are frozen."""

from collections.abc import Iterable
from typing import Any

from pydantic import BaseModel

from graphops.io.loading.fields import keys_of
from graphops.schema.source import Replacement


def replaced(node: Any, replacements: Iterable[Replacement], depth: int = 0) -> Any:
    """A copy of `node` with the new values in their places. What does not change is shared."""
    within: dict[Any, list[Replacement]] = {}
    for replacement in replacements:
        if len(replacement.place) == depth:
            node = replacement.value
        else:
            within.setdefault(replacement.place[depth], []).append(replacement)
    if not within:
        return node
    if isinstance(node, BaseModel):
        attributes = {keys_of(type(node))[name].attribute: inner for name, inner in within.items()}
        update = {name: replaced(getattr(node, name), inner, depth + 1) for name, inner in attributes.items()}
        return node.model_copy(update=update)
    copy: Any = dict(node) if isinstance(node, dict) else list(node)
    for step, inner in within.items():
        copy[step] = replaced(node[step], inner, depth + 1)
    return tuple(copy) if isinstance(node, tuple) else copy
