"""What the schemas of all kinds share."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Probability = Annotated[float, Field(ge=0, le=1)]
Level = Annotated[float, Field(gt=0, lt=1)]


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
    time_unit: str | None = Field(default=None, min_length=1, max_length=100)
    """What the ages are counted in. A life that is taken from a `fit` study must be in the same unit."""
    seed: int = Field(default=1, ge=0, lt=2**63)
    """The same seed gives the same numbers."""
    sweep: dict[str, Any] | None = None
    """Parameter or dotted key = list of values. Every combination is solved."""
