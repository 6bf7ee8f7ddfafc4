import json

import pytest

from graphops import InputError
from graphops.io.files.documents import parse_json


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_document_saved_again_by_an_editor(encoding):
    assert parse_json('{"id": "Уфа", "n": [1, 2.5]}'.encode(encoding), "r.json") == {
        "id": "Уфа",
        "n": [1, 2.5],
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"a": 1,\n "b" 2}', "r.json:2: is not valid JSON"),
        ('{"a": {"b": "a"},\n "b": 1,\n "a": 2}', 'r.json:3: the key "a" is repeated'),
        ('["NaN",\n NaN]', "r.json:2: NaN is not a JSON number"),
        ("[" * 33 + "]" * 33, "nested too deeply"),
        ("[" * 100_000, "nested too deeply"),
        ("9" * 10_000, "thousands of digits"),
        (" ", "is empty"),
    ],
    ids=range(7),
)
def test_faults_are_placed(text, message):
    with pytest.raises(InputError, match=message):
        parse_json(text.encode(), "r.json")


def test_nesting_up_to_the_limit_is_read():
    text = "[" * 32 + "]" * 32
    assert parse_json(text.encode(), "r.json") == json.loads(text)
