"""The one error that means "the input has no answer", as opposed to a fault of the product."""

import difflib
from collections.abc import Iterable


class Refusal(ValueError):
    """The input cannot be answered. `key` is the dotted study key to blame, where one is known."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message, key)
        self.message = message
        self.key = key

    def __str__(self) -> str:
        return f"{self.key}: {self.message}" if self.key else self.message

    def under(self, key: str) -> "Refusal":
        """The same refusal, placed below `key`."""
        return Refusal(self.message, ".".join(part for part in (key, self.key) if part))


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else the choices."""
    names = list(dict.fromkeys(known))
    folded = {candidate.casefold(): candidate for candidate in reversed(names)}
    nearest = difflib.get_close_matches(name[:100].casefold(), folded, n=1, cutoff=0.6)
    if nearest:
        return f"; did you mean '{folded[nearest[0]]}'?"
    if not names:
        return ""
    return f"; known: {', '.join(names[:20])}" + (", ..." if len(names) > 20 else "")
