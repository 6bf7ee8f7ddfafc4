"""From files to a checked instance."""

import csv
import hashlib
import json
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, get_args

import yaml
from pydantic import ValidationError

from graphops.errors import InputError
from graphops.kinds import KINDS
from graphops.schema.instance import Instance
from graphops.schema.source import Source
from graphops.schema.values import Reading


def _marked(annotation: Any, marker: str) -> bool:
    return type(annotation).__name__ == marker or any(_marked(a, marker) for a in get_args(annotation))


def load_instance(given: Instance | Mapping[str, Any] | str | PathLike[str]) -> Instance:
    if isinstance(given, Instance):
        return given
    source = Source()
    if isinstance(given, Mapping):
        raw = dict(given)
    else:
        path = Path(given) / "instance.yaml" if Path(given).is_dir() else Path(given)
        raw = yaml.load(path.read_bytes(), yaml.CBaseLoader)
        source = Source(str(path), path.parent, [path])
    model = KINDS[raw["kind"]].part("instance")
    for name, field in model.model_fields.items():
        if not isinstance(raw.get(name), str):
            continue
        path = source.folder / raw[name]
        if _marked(field.rebuild_annotation(), "IsTable"):
            rows = list(csv.DictReader(path.read_text().splitlines()))
            raw[name] = [{key: cell for key, cell in row.items() if cell} for row in rows]
            source.tables[(name,)] = (str(path), range(2, len(rows) + 2))
            source.files.append(path)
        elif _marked(field.rebuild_annotation(), "IsDocument"):
            raw[name] = json.loads(path.read_bytes())
            source.files.append(path)
    source.digest = hashlib.sha256(b"".join(path.read_bytes() for path in source.files)).hexdigest()
    try:
        instance: Instance = model.model_validate(raw, context=Reading(raw.get("time_unit", "min")))
    except ValidationError as error:
        raise InputError(source.locate(e["loc"], e["msg"]) for e in error.errors()) from None
    instance._source = source
    faults = list(instance.faults())
    if problems := [source.locate(f.place, f.message) for f in faults if not f.warning]:
        raise InputError(problems)
    source.warnings += [str(source.locate(f.place, f.message)) for f in faults]
    return instance
