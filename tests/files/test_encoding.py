import pytest

from graphops import InputError
from graphops.files.encoding import to_utf8

UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
RUSSIAN = [
    "Уфа",
    "Москва-Товарная",
    "А>Б",
    "ст. Мга",
    "Путь №1",
    "Київ",
    "Ёлкино",
    "Mосква",
    "Б2",
    "Уфа Yard",
]
WESTERN = ["Zürich", "Malmö", "São João", "Évry", "été", "Gare à Sète", "12 €", "A–B", "1\xa0200", "Århus"]


def table(word):
    return f"id;name\r\n1;{word}\r\n"


@pytest.mark.parametrize(
    ("word", "encoding"),
    [("Москва é", encoding) for encoding in UNICODE]
    + [(word, "cp1251") for word in RUSSIAN]
    + [(word, "cp1252") for word in WESTERN],
)
def test_one_word_is_enough_to_tell_the_encoding(word, encoding):
    assert to_utf8(table(word).encode(encoding), "t.csv").decode() == table(word)


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("Å", "cp1252"),
        ("Wrocław", "cp1250"),
        ("Bucureşti", "cp1250"),
        ("Москва", "cp866"),
        ("Москва", "koi8-r"),
    ],
)
def test_an_unclear_encoding_needs_the_setting(word, encoding):
    data = table(word).encode(encoding)
    with pytest.raises(InputError, match=r"t\.csv:2: the encoding is unclear.*`encoding: "):
        to_utf8(data, "t.csv")
    assert to_utf8(data, "t.csv", encoding).decode() == table(word)


def test_the_setting_leaves_unicode_files_alone():
    assert to_utf8("Уфа".encode(), "t.csv", "cp1250").decode() == "Уфа"


def test_a_stray_byte_in_utf8_is_placed():
    with pytest.raises(InputError, match=r"t\.csv:4: holds bytes that are not utf-8"):
        to_utf8("Уфа\nОмск\nТула\n".encode() + b"\xff", "t.csv")


def test_binary_is_refused():
    with pytest.raises(InputError, match="not a text file"):
        to_utf8(bytes(range(256)), "t.csv")
