"""Text that was saved in one encoding and read in another, and the errors that formulas leave in cells."""

import re
from collections.abc import Iterable

from framework.tables.cells import UNCALCULATED
from framework.text import GARBLED

# The letters beyond ASCII of the languages that Windows-1252 serves. Real names keep to one; garbled ones do not.
_ALPHABETS = (
    *("äöüßé", "àâæçéèêëîïôœùûüÿ", "áéíñóúü", "áàâãçéêíóôõú", "àèéìòù", "åäöé", "æøåé", "áðéíóúýþæö"),
    *("àçèéíïòóúü", "áéèëíïóöúü"),
)
_SIGN_IN_A_WORD = re.compile(
    r"[^\W\d_][¡-©«¬®¯±¶¸»-¿ƒ†‡ˆ‰‹›˜‚„][^\W\d_]|[¡-¤¦-©¬¯²³¶¸¹¼-¾£¥ˆ˜ƒ][a-z]{2}|[a-z]{2}[³¹¿¾ƒ]"
)
_CAPITAL_IN_A_WORD = re.compile(r"[a-z][À-ÖØ-ÞŠŒŽŸ]")
_GRAVE_AT_THE_START = re.compile(r"\b[èìòù][a-z]")  # č and its like, read as Western letters that start no word
_LETTER = re.compile("[À-ÖØ-öø-ÿŠŒŽšœžŸƒ]")
# In any language an error is a # and capitals. All but the shortest end in ! or ?, or hold a slash.
_ERROR_VALUE = re.compile(r"#[¡¿]?[^\W\da-z][^a-z]*[!?]|#[^\W\da-z]/[^\W\da-z]|#(NV|YOK|HIÁNYZIK|NEN\w+)|#{3,}")
_NO_VALUE = re.compile(r"|n[./]?a\.?|nan|null|none|nil|unknown|missing|[-–—?.]+", re.IGNORECASE)


def is_no_value(text: str) -> bool:
    """Whether a cell is blank, or says in some way that there is no number."""
    return bool(_NO_VALUE.fullmatch(text)) or (is_error_value(text) and text != UNCALCULATED)


def is_error_value(text: str) -> bool:
    return text.startswith("#") and (text == UNCALCULATED or bool(_ERROR_VALUE.fullmatch(text)))


def first_garbled(texts: Iterable[str], is_encoding_guessed: bool) -> str | None:
    """A text that looks garbled. Where Windows-1252 was only a guess, one that no Western language would write does."""
    foreign = sorted(text for text in texts if not text.isascii())
    if found := next(filter(GARBLED.search, foreign), None):
        return found
    return next(filter(_is_not_western, foreign), None) if is_encoding_guessed else None


def _is_not_western(text: str) -> bool:
    if any(pattern.search(text) for pattern in (_SIGN_IN_A_WORD, _CAPITAL_IN_A_WORD, _GRAVE_AT_THE_START)):
        return True
    for word in text.split():
        letters = {letter.lower() for letter in _LETTER.findall(word)}
        is_a_diameter = letters == {"ø"}
        if not is_a_diameter and not any(letters <= set(alphabet) for alphabet in _ALPHABETS):
            return True
    return False
