import json

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from graphops import InputError
from graphops.io.files.tree import is_null, parse_tree

LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 12))
DEEP_BY_ALIASES = "a0: &a0 [x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}]\n" for n in range(1, 40))
TEXT = st.text(st.characters(codec="utf-8"), max_size=6)
TREES = st.recursive(TEXT, lambda inner: st.lists(inner) | st.dictionaries(TEXT, inner), max_leaves=8)


def parse(text, file="i.yaml"):
    return parse_tree(text.encode(), file)[0]


def test_scalars_stay_text_and_know_their_lines():
    tree = parse("a: 12:30\n\nb:\n  - 060007\n  - NO\nc: null\nd: 'null'\n")
    assert tree == {"a": "12:30", "b": ["060007", "NO"], "c": "null", "d": "null"}
    assert (tree.lines["b"], tree["b"].lines[1]) == (3, 5)
    assert is_null(tree["c"])
    assert not is_null(tree["d"])


@given(st.dictionaries(TEXT, TREES, max_size=3))
def test_what_the_libraries_write_reads_back(tree):
    assert parse(yaml.safe_dump(tree)) == tree
    assert parse(json.dumps(tree, indent="\t"), "i.json") == tree


def test_merge_keys_work_as_in_pyyaml():
    text = "a: &a {x: p, y: q}\nb: &b {y: r, z: s}\nc: {x: t, <<: [*a, *b]}\nd: *b\n"
    assert parse(text) == yaml.safe_load(text)


@pytest.mark.parametrize(("text", "file"), [("a: 1\na: 2", "i.yaml"), ('{"a": 1,\n"a": 2}', "i.json")])
def test_a_repeated_key(text, file):
    [problem] = parse_tree(text.encode(), file)[1]
    assert str(problem) == f"{file}:2: a: the key is repeated; it is first given on line 1"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LAUGHS, "1 million nodes"),
        (DEEP_BY_ALIASES, "nested too deeply"),
        ("[" * 33 + "]" * 33, "nested too deeply"),
        ("a: " + "[" * 200_000, "nested too deeply"),
        ("a: &a [*a]", "refers to no anchor"),
        ("a: !!python/object/apply:os.getcwd []", "is not allowed"),
        ("a: 1\n---\na: 2", ":3: a second document"),
        ("a:\n\tb: 1", ":2: .*indent with spaces"),
        ("a: 1\nb: \x07", ":2: .*control character"),
        ("{[a]: 1}", "a key must be a name"),
    ],
    ids=range(10),
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


@pytest.mark.parametrize("text", ['{"a": 1,}', '{"a" 1}', "]", '{"a": "\\x"}', '{"a": "b', "{a: 1}"])
def test_json_keeps_to_its_own_syntax(text):
    with pytest.raises(InputError, match=r"i\.json:1: is not valid JSON"):
        parse(text, "i.json")


def test_an_instance_may_declare_its_own_encoding():
    tree, _ = parse_tree("encoding: windows-1250\nname: Wrocław".encode("cp1250"), "i.yaml")
    assert tree["name"] == "Wrocław"
