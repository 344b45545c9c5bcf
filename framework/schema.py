"""What the schemas of all kinds share."""

import unicodedata
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Probability = Annotated[float, Field(ge=0, le=1)]
Level = Annotated[float, Field(gt=0, lt=1)]


def _unit_name(text: str) -> str:
    has_name = any(sign.isalpha() or unicodedata.category(sign) == "Sc" for sign in text)  # Sc: currency signs
    if not has_name or not text.isprintable():
        raise ValueError('must be a name or a symbol on one line, such as "hours" or "EUR"')
    return text


UnitName = Annotated[str, AfterValidator(_unit_name)]


class Table(BaseModel):
    """A table of a study file. Unknown keys are errors, and nothing is coerced: "5" and true are not numbers."""

    model_config = ConfigDict(
        extra="forbid",
        strict=True,
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        validate_default=True,
        defer_build=True,
    )


class Study(Table):
    """The keys of every study. A kind narrows `kind` to its own name."""

    kind: str
    """The kind of study."""
    title: str = ""
    """Heads the report. The default is the file's name."""
    time_unit: UnitName | None = Field(default=None, min_length=1, max_length=100)
    """What times are counted in, such as "flight hours". A life taken from a `fit` study must be in the same unit."""
    currency: UnitName | None = Field(default=None, min_length=1, max_length=20)
    """What costs are counted in, such as "EUR" or "€". It changes only the wording."""
    seed: int = Field(default=1, ge=0, lt=2**63)
    """The same seed gives the same numbers."""
    sweep: dict[str, Any] | None = None
    """Parameter or dotted key = list of values. Every combination is solved."""
