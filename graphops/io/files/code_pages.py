"""Which code page some text is in.

A table has too few words for letter statistics alone. So the pages in which its words are spelt as no
language spells them are ruled out first, and chardet ranks the rest.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

USUAL_PAGES = ("windows-1251", "windows-1252")


def _latin(accented: str, alone: str = "") -> str:
    """Words with these letters. Few are made of accents only."""
    return f"(?=.*[a-z])[a-z{accented}]+|[{accented}]{{2}}" + (f"|[{alone}]" if alone else "")


def _script(letters: str, shortest: int = 2) -> str:
    """Words in another script, but for a Latin initial or a look-alike letter."""
    return f"[{letters}]{{{shortest},}}|[a-z]?[{letters}]{{2,}}(?:[a-z][{letters}]*)?"


_CENTRAL = (
    _latin("áčďéěíňóřšťúůýž"),
    _latin("áäčďéíĺľňóôŕšťúýž"),
    _latin("ąćęłńóśźż"),
    _latin("áéíóöőúüű"),
    _latin("ăâîşţ"),
    _latin("čćđšž"),
    _latin("äöüß"),
)
_CYRILLIC = (_script("а-яё", 1), _script("а-щьюяіїєґ", 1), _script("а-яёіў"), _script("а-ик-шђјљњћџѓќѕ"))
_HAN = "\u4e00-\u9fff々"
_SPELLINGS: dict[str, tuple[str, ...]] = {
    "windows-1252": (
        _latin("äöüßé", "öü"),
        _latin("àâçéèêëîïôùûüÿœ", "à"),
        _latin("áéíóúüñ"),
        _latin("áàâãçéêíóôõú", "àé"),
        _latin("àçéèíïóòúü"),
        "[a-z]*[àèéìòù]",
        _latin("åäöéü", "åö"),
        _latin("æøåéóô", "åø"),
        _latin("áðéíóúýþæö"),
    ),
    "windows-1251": _CYRILLIC,
    "windows-1250": _CENTRAL,
    "windows-1254": (_latin("çğıöşüâîû\u0307"),),
    "windows-1257": (_latin("ąčęėįšųūž"), _latin("āčēģīķļņšūž"), _latin("äöõüšž")),
    "iso-8859-2": _CENTRAL,
    "koi8-r": _CYRILLIC[:1],
    "cp866": _CYRILLIC[:1],
    "windows-1253": (_script("ΐά-ώ"),),
    "windows-1255": (_script("א-ת"),),
    "windows-1256": (_script("\u0621-\u06d3"),),
    "cp874": ("[\u0e01-\u0e4e]{2,}",),
    "cp932": (f"[a-z]{{0,3}}[{_HAN}\u3041-\u30ffａ-ｚ]+",),
    "gb18030": (f"[a-z]?[{_HAN}]+",),
    "cp950": (f"[a-z]?[{_HAN}]+",),
    "cp949": ("[a-z]{0,3}[가-힣]+",),
}
"""For each page, a pattern for the lower-case words of each of its languages."""
_EVERYDAY = {
    "cp932": rb"(?:[a-z]|[\x81-\xea].)+",
    "gb18030": rb"(?:[a-z]|[\xb0-\xf7][\xa1-\xfe])+",
    "cp950": rb"(?:[a-z]|[\xa4-\xc6].)+",
    "cp949": rb"(?:[a-z]|[\xb0-\xc8][\xa1-\xfe])+",
}
"""Almost any two bytes are a character in these pages, but names keep to the common ones."""
_MISPLACED = {
    "windows-1252": "ç[^aouàâãéêíóôõúû]|[^aeiouy]ï|ñ[^aeiouáéíóú]|ã[^oes]|è[aeiou]|^ð|[sktpln]ð|að$|.þ",
    **dict.fromkeys(("windows-1250", "iso-8859-2"), "[^bdfmnptv]ě|[dt]ň|ŕ$"),
}
"""Where a page's letters never stand, though other pages' letters with the same bytes do."""
_SELDOM_WESTERN = re.compile("[ðþ]|[b-df-hj-np-tv-z]ë")
_LATIN_THEN_ASIAN = re.compile("[a-z][\u3000-\ud7a3]")
_DETECTOR_NAMES = {"cp950": "big5hkscs"}

_PUNCTUATION = "\xa0\xad–—‘’‚“”„«»…•·´\u3000-\u3004\u3008-\u301f\uff01-\uff20～→"
_WORD = re.compile(f"[^\\0-@\\[-`{{-\\x7f{_PUNCTUATION}]+")
_SIGN = re.compile(r"[°§№€£©®™±×](?![^\W\d_]{2})|(?<![^\W\d_])(?:[nN]?[ºª]|k?m[²³]|µm)(?![^\W\d_])")

_FAVOUR = {"windows-1251": 3.0, "windows-1252": 2.0, "koi8-r": 0.5, "cp866": 0.5, "cp874": 0.5, "cp949": 2.0}
_ONE_CASE_KOI8_FAVOUR = 1.5
"""Words in one case read as words in Windows-1251 too, and its usual favour would drown their statistics."""
_ONE_LANGUAGE_FAVOUR = 9.0
_NO_MATCH = 0.10
"""What chardet gives as its confidence when it has ruled a page out."""
_LEAD_OVER_KOI8 = 3.0
_CLEAR_LEAD = {"windows-1251": 1.5, "windows-1252": 3.0}


@dataclass(frozen=True)
class CodePageGuess:
    """The likeliest page, and whether it is beyond reasonable doubt."""

    page: str
    sure: bool
    word: str
    """A word of the text, as this page reads it."""
    nearly_sure: bool = False
    """Whether nothing speaks against it but that a rarer page reads the same bytes as words too."""


@dataclass(frozen=True)
class _Candidate:
    page: str
    text: str
    words: Sequence[str]
    spelt: float
    """The share of words that some language of the page spells."""
    in_one_language: float


def guess_code_page(sample: bytes) -> CodePageGuess | None:
    """Guess the code page of a sample of text; None if no page makes words of it."""
    # Of pages that read it alike, the commonest stands for all.
    readings: dict[str, list[_Candidate]] = {}
    for page in _SPELLINGS:
        with suppress(UnicodeError):
            candidate = _candidate(page, sample.decode(page))
            if page in USUAL_PAGES and not candidate.words:
                return CodePageGuess(page, True, "")
            readings.setdefault(candidate.text, []).append(candidate)
    most = max((each.spelt for alike in readings.values() for each in alike), default=0)
    if most < 0.5:
        return None
    rivals = [alike for alike in readings.values() if max(each.spelt for each in alike) >= 0.9 * most]
    scores = [max(map(_score, alike)) for alike in rivals] if len(rivals) > 1 else [1.0]
    ranked = sorted(zip(scores, rivals, strict=True), key=lambda pair: -pair[0])
    score, (best, *_) = ranked[0]
    runner_up, (other, *_) = ranked[1] if len(ranked) > 1 else (0.0, [best])
    sure = best.page in USUAL_PAGES and best.spelt > 0.9 and score > _CLEAR_LEAD[best.page] * runner_up
    sure &= max(map(len, best.words), default=0) > 1 and not _SELDOM_WESTERN.search(best.text.lower())
    # Hebrew has the bytes of lower-case Cyrillic.
    sure &= best.page != "windows-1251" or all(alike[0].page != "windows-1255" for alike in rivals)
    telling = [word for word in best.words if word not in other.words] or best.words or [best.text]
    # KOI8-R has the same letters in the other case, so only the letters' statistics tell the two apart.
    twins = [alike[0] for alike in rivals if (best.page, alike[0].page) == ("windows-1251", "koi8-r")]
    nearly = sure and any(_confidence(best) < _LEAD_OVER_KOI8 * _confidence(twin) for twin in twins)
    # Serbian has letters where the commonest Japanese characters begin.
    nearly |= sure and best.page == "windows-1251" and any(alike[0].page == "cp932" for alike in rivals)
    return CodePageGuess(best.page, sure and not nearly, max(telling[:20], key=len)[:40], nearly)


def _candidate(page: str, text: str) -> _Candidate:
    words = [word for word in dict.fromkeys(_WORD.findall(_SIGN.sub(" ", text))) if not word.isascii()]
    sound = [word.lower() for word in words if _has_usual_case(word) and _suits(word.lower(), page)]
    spelt = [[*filter(language.fullmatch, sound)] for language in _languages(page)]
    in_any, count = {word for each in spelt for word in each}, len(words) or 1
    share = sum(word in in_any for word in sound) / count
    return _Candidate(page, text, words, share, max(map(len, spelt)) / count)


def _score(candidate: _Candidate) -> float:
    favour = 1.0 if _SELDOM_WESTERN.search(candidate.text.lower()) else _FAVOUR.get(candidate.page, 1.0)
    if candidate.page == "koi8-r" and (candidate.text.islower() or candidate.text.isupper()):
        favour = _ONE_CASE_KOI8_FAVOUR
    return _confidence(candidate) * favour * _ONE_LANGUAGE_FAVOUR**candidate.in_one_language


def _confidence(candidate: _Candidate) -> float:
    """How well chardet finds the words to suit their page; always above 0."""
    import chardet

    # Its statistics are of running text, in which whole words are seldom capitals.
    words = " ".join(word.capitalize() for word in candidate.words).encode(candidate.page, "ignore")
    name = _DETECTOR_NAMES.get(candidate.page, candidate.page)
    found = chardet.detect(words, include_encodings=[name], no_match_encoding=name, empty_input_encoding=name)
    return (0.0 if found["confidence"] == _NO_MATCH else found["confidence"]) + 1e-3


@cache
def _languages(page: str) -> list[re.Pattern[str]]:
    return [re.compile(pattern) for pattern in _SPELLINGS[page]]


def _has_usual_case(word: str) -> bool:
    """Whether a word has its capitals where a name may, as in `McÉvoy`. A wrong page scatters them."""
    if _LATIN_THEN_ASIAN.search(word):
        return False
    letters = word.replace("ß", "")  # it has no capital, so it stands in upper-case words too
    allowed = int(word[0].isupper()) + int(len(word) > 4 and word[1].isascii())
    return sum(map(str.isupper, letters)) <= allowed or not any(map(str.islower, letters))


def _suits(word: str, page: str) -> bool:
    if page in _EVERYDAY:
        return bool(re.fullmatch(_EVERYDAY[page], word.encode(page, "replace")))
    return page not in _MISPLACED or not re.search(_MISPLACED[page], word)
