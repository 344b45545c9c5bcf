"""When two pieces of a user's text mean the same."""

import re
import unicodedata

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad"))
_WHOLE_NUMBER = re.compile(r"(-?\d+)[.,](0|00|0{4,})")  # 1.000 may be a thousand


def tidy(text: str) -> str:
    """The text without invisible characters or padding, and with one plain space between words."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


def folded(text: str) -> str:
    """What is left of a name once letter case, padding and the width of characters are ignored."""
    return tidy(unicodedata.normalize("NFKC", text)).casefold()


def code_of(value: object) -> str:
    """A status in the form in which it is compared: 1, "1.0" and " 1,0" are all "1"."""
    text = folded(str(value))
    whole = _WHOLE_NUMBER.fullmatch(text)
    return whole[1] if whole else text
