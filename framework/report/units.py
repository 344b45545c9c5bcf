"""The study's `time_unit` and `currency` in words. All of it is plain text, which the page and the charts escape.

The frame sets the units while it checks, solves or renders a study. Where the study states none, each function gives
the bare number or title, or uses its `default`.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from framework.report.formats import number

_TIME: ContextVar[str] = ContextVar("time_unit", default="")
_CURRENCY: ContextVar[str] = ContextVar("currency", default="")

# Names that English says with "a" or "an". Any other takes "per", which is never wrong.
_ARTICLES = {"hour": "an"} | dict.fromkeys(("second", "minute", "day", "week", "month", "year"), "a")
_LONGEST_SYMBOL = 3  # "h", "ms", "hrs" and "EFH" have no plural


@contextmanager
def in_units(time_unit: str | None, currency: str | None) -> Iterator[None]:
    time, money = _TIME.set((time_unit or "").strip()), _CURRENCY.set((currency or "").strip())
    try:
        yield
    finally:
        _TIME.reset(time)
        _CURRENCY.reset(money)


def stated_units(study: Mapping[str, Any]) -> tuple[str | None, str | None]:
    """The time unit and the currency of a whole study. One that its sweep varies holds for no more than a point."""
    time_unit, currency = (
        None if key in (study.get("sweep") or {}) else study.get(key) for key in ("time_unit", "currency")
    )
    return time_unit, currency


def time_name(default: str = "") -> str:
    """'flight hours', also where the study says 'flight hour'."""
    name = _TIME.get() or default
    return name + "s" if name.rpartition(" ")[2] in (*_ARTICLES, "cycle") and " of " not in name else name


def with_time(text: str, default: str = "") -> str:
    """A number or a span that is already written, with the unit: '20 to 30 days', '1 day'."""
    name = time_name(default)
    return f"{text} {_singular(name) if text == '1' else name}".rstrip()


def duration(value: float | None, digits: int = 4, default: str = "") -> str:
    """'2,360 flight hours'."""
    return with_time(number(value, digits), default)


def moment(value: float | None) -> str:
    """To follow 'at' or 'by': '13 months', or with no unit 'time 13'."""
    return duration(value) if time_name() else f"time {number(value)}"


def per_time(default: str = "unit of time") -> str:
    """'per flight hour'."""
    return f"per {_singular(time_name(default))}"


def with_currency(text: str) -> str:
    """A number that is already written, with the currency: 'EUR 12', '€12', '-€12'."""
    currency = _CURRENCY.get()
    if not currency or text == number(None):
        return text
    if currency[-1].isalpha():
        return f"{currency} {text}"
    return f"-{currency}{text[1:]}" if text.startswith("-") else currency + text


def money(value: float | None, digits: int = 4) -> str:
    """'EUR 1,200'."""
    return with_currency(number(value, digits))


def money_rate(value: float | None, digits: int = 4, default: str = "unit of time") -> str:
    """'EUR 0.13 an hour', '€0.13 per flight hour'."""
    name = _singular(time_name(default))
    return f"{money(value, digits)} {_ARTICLES.get(name, 'per')} {name}"


def time_label(title: str, default: str = "") -> str:
    """For an axis or a column: 'Age (hours)'."""
    return _labelled(title, time_name(default))


def money_label(title: str) -> str:
    """'Cost (EUR)'."""
    return _labelled(title, _CURRENCY.get())


def rate_label(title: str) -> str:
    """'Cost rate (EUR per hour)'."""
    is_stated = _TIME.get() or _CURRENCY.get()
    return _labelled(title, f"{_CURRENCY.get()} {per_time()}".strip() if is_stated else "")


def _labelled(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def _singular(name: str) -> str:
    """The noun that is counted is the last word, or the one before 'of': 'hours of use'."""
    head, of, rest = name.partition(" of ")
    if len(head.rpartition(" ")[2]) > _LONGEST_SYMBOL:
        head = re.sub(r"(?<=ch|sh|ss)es$|(?<![su])s$", "", head)
    return head + of + rest
