"""The keys of a timescales study."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from framework.laws import Law
from framework.schema import Level, NonNegative, Positive, Study, Table
from framework.tables.limits import LARGEST, SMALLEST
from framework.tables.spec import LifeFile
from modules.errors import Refusal

MAX_PATHS = 1000


def _workable(value: float) -> float:
    if value and not SMALLEST <= value <= LARGEST:
        raise Refusal(f"must lie between {SMALLEST:g} and {LARGEST:g}, got {value:g}")
    return value


Amount = Annotated[Positive, AfterValidator(_workable)]
Weight = Annotated[NonNegative, AfterValidator(_workable)]

_METHOD_OF_KEY = {"objective": "rectangle", "limits": "rectangle", "weights": "combined"}
_DEFAULTS = {"rectangle": {"objective": "cost_rate"}, "combined": {"weights": "min_cv"}}


class AgeRecords(LifeFile):
    """Each unit's ages when it failed or was last seen working."""

    scales: list[str] = Field(min_length=1, max_length=20)
    """The columns of ages. Costs are per unit of the first."""
    path: str | None = None
    """The column that names each unit's usage path."""


class UsagePath(Table):
    """A group of units that gather the second scale at one rate."""

    usage_rate: Amount | None = None
    """Second scale over first. The default is the ratio of the path's column sums."""
    share: Amount | None = None
    """The path's part of the fleet, for all paths or none. The default is its number of units."""
    life: Law | Amount | None = None
    """Life in the first scale, for a study without records."""


class ReplacementPolicy(Table):
    """A family of policies to search, or limits to price."""

    method: Literal["rectangle", "combined", "paths"]
    """Whichever limit comes first; one limit on a weighted sum of ages; or a limit for each usage path."""
    objective: Literal["cost_rate", "joint"] | None = None
    """What a rectangle minimizes: the cost rate (the default), or Frickenstein's joint criterion."""
    limits: dict[str, Amount] | None = Field(default=None, min_length=1)
    """A rectangle to price instead of searching. Omitted scales are unlimited."""
    weights: Literal["min_cv", "best"] | dict[str, Weight] | None = None
    """The combined scale: the steadiest (the default), the cheapest, or given. Omitted scales weigh 0."""

    @model_validator(mode="before")
    @classmethod
    def _with_defaults(cls, table: Any) -> Any:
        return _DEFAULTS.get(str(table.get("method")), {}) | table if isinstance(table, dict) else table

    @model_validator(mode="after")
    def _keys_suit_method(self) -> Self:
        for key, method in _METHOD_OF_KEY.items():
            if getattr(self, key) is not None and method != self.method:
                raise Refusal(f'belongs to method = "{method}", not "{self.method}"', key)
        if isinstance(self.weights, dict) and not any(self.weights.values()):
            raise Refusal("needs at least one weight above 0", "weights")
        return self


class TimescalesStudy(Study):
    """Age replacement of a part that ages in several time scales."""

    kind: Literal["timescales"]
    """The kind of study."""
    preventive_cost: Amount
    """The cost of a planned replacement."""
    failure_cost: Amount
    """The whole cost of a failure, its replacement included."""
    compare_failure_costs: list[Amount] = Field(default=[], max_length=100)
    """Other failure costs to solve for."""
    bootstrap: int = Field(default=0, ge=0, le=20_000)
    """The number of resamples, for intervals and for costs free of optimism."""
    confidence: Level = 0.9
    """The level of the bootstrap's intervals."""
    data: AgeRecords | None = None
    """The records. Without them, every path needs a `life`."""
    paths: dict[str, UsagePath] = Field(default={}, max_length=MAX_PATHS)
    """Usage paths, by their names in the `path` column."""
    policies: dict[str, ReplacementPolicy] = Field(default={}, max_length=100)
    """The policies to compare with running to failure and with each scale alone."""
