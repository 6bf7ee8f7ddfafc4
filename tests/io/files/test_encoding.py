import re

import pytest

from graphops import InputError
from graphops.io.files.encoding import to_utf8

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


OTHER_PAGES = [
    ("Plzeň–Česká Třebová", "windows-1250"),
    ("Wrocław", "windows-1250"),
    ("Bucureşti", "windows-1250"),
    ("Győr, Hódmezővásárhely", "windows-1250"),
    ("Žilina, Košice, Prešov", "iso-8859-2"),
    ("İzmir, Eskişehir, Elazığ", "windows-1254"),
    ("Rīga, Rēzekne, Krāslava", "windows-1257"),
    ("Šiauliai, Klaipėda, Panevėžys", "windows-1257"),
    ("Αθήνα, Λάρισα", "windows-1253"),
    ("Москва", "cp866"),
    ("Москва", "koi8-r"),
    ("東京, 新大阪, 品川", "cp932"),
    ("北京, 上海虹桥", "gb18030"),
    ("台北, 高雄", "cp950"),
    ("서울, 부산", "cp949"),
]


@pytest.mark.parametrize(("names", "page"), OTHER_PAGES)
def test_another_page_is_guessed_and_named_with_a_word(names, page):
    guesses = []
    assert to_utf8(table(names).encode(page), "t.csv", guesses=guesses).decode() == table(names)
    [guess] = guesses
    named, word = re.search(
        r't\.csv:2: .*guessed to be (\S+), as in "(.+?)".*`encoding: ', str(guess.note)
    ).groups()
    assert (named, word in names, guess.sure) == (page, True, False)


@pytest.mark.parametrize(("names", "page"), OTHER_PAGES)
def test_a_guess_that_nobody_would_hear_of_needs_the_setting(names, page):
    data = table(names).encode(page)
    with pytest.raises(InputError, match=r"t\.csv:2: the encoding is unclear.*`encoding: "):
        to_utf8(data, "t.csv")
    assert to_utf8(data, "t.csv", page).decode() == table(names)


@pytest.mark.parametrize(("names", "page"), [("Tekirdağ", "cp1254"), ("Plungė", "cp1257"), ("Å", "cp1252")])
def test_a_word_that_fits_two_pages_is_never_sure(names, page):
    guesses = []
    to_utf8(table(names).encode(page), "t.csv", guesses=guesses)
    assert [guess.sure for guess in guesses] == [False]


def test_the_setting_leaves_unicode_files_alone():
    assert to_utf8("Уфа".encode(), "t.csv", "cp1250").decode() == "Уфа"


def test_a_stray_byte_in_utf8_is_placed():
    with pytest.raises(InputError, match=r"t\.csv:4: holds bytes that are not utf-8"):
        to_utf8("Уфа\nОмск\nТула\n".encode() + b"\xff", "t.csv")


def test_binary_is_refused():
    with pytest.raises(InputError, match="not a text file"):
        to_utf8(bytes(range(256)), "t.csv")


@pytest.mark.parametrize("case", [str.lower, str.upper])
@pytest.mark.parametrize("page", ["koi8-r", "windows-1251"])
def test_russian_in_one_case_is_told_by_its_letters(case, page):
    text = table(case("Самара, Ростов, Воронеж, Казань"))
    assert to_utf8(text.encode(page), "t.csv", guesses=[]).decode() == text


@pytest.mark.parametrize(("word", "page"), [("омск", "koi8-r"), ("тула", "koi8-r"), ("仙台", "cp932")])
def test_a_word_that_is_cyrillic_by_chance_is_never_sure(word, page):
    guesses = []
    to_utf8(table(word).encode(page), "t.csv", guesses=guesses)
    assert [guess.sure for guess in guesses] == [False]
