"""The keys of a forecast study."""

from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag, field_validator

from framework.kinds.forecast import limits
from framework.laws import Law
from framework.schema import Level, NonNegative, Positive, Probability, Study, Table
from framework.tables.spec import Code, Codes, DataFile, FileName, OptionalFile
from modules.errors import Refusal

Hours = Annotated[float, Field(ge=0, le=limits.MAX_HOURS)]
Age = Annotated[float, Field(gt=0, le=limits.MAX_HOURS)]


def _usage_form(value: Any) -> str:
    is_a_link = isinstance(value, dict) and isinstance(value.get("fit"), str)  # whose `at` may be a table
    named = isinstance(value, dict) and any(isinstance(item, dict | Law) for item in value.values()) and not is_a_link
    return "named causes" if named else "one law"


Usage = Annotated[
    Annotated[Law | Positive, Tag("one law")]
    | Annotated[dict[str, Law], Field(max_length=limits.MAX_CAUSES), Tag("named causes")],
    Discriminator(_usage_form),
]


class LifeKeys(Table):
    """How a unit's life ends: in use, at an inspection, or at the maximum time."""

    usage: Usage | None = None
    """The life if usage were the only cause: a distribution, or a table of them by cause. Omit with [data]."""
    inspection_ages: list[Age] = Field(default=[], max_length=limits.MAX_INSPECTIONS)
    """The ages at which a unit is inspected, rising."""
    inspection_removal: Probability | list[Probability] | None = None
    """The probability that each inspection removes the unit, or one number for all. Omit with [data]."""
    max_time: Age | None = None
    """The age at which every unit is removed."""
    estimate: Literal["auto", "weibull", "exponential", "empirical", "actuarial"] = "auto"
    """How the life is estimated from [data]. auto takes the simplest family that the tests allow."""
    significance: Level = 0.05
    """The level of the family and change tests."""
    use_periods: Literal["all", "recommended"] = "all"
    """recommended drops the records from before a change in the life."""

    @field_validator("inspection_ages")
    @classmethod
    def _rising(cls, ages: list[float]) -> list[float]:
        for earlier, later in pairwise(ages):
            if later <= earlier:
                raise Refusal(f"must rise, got {later:g} after {earlier:g}")
        return ages


class CauseCodes(Codes):
    """A site's own words for how a record ended. Any other word is a usage removal."""

    inspection: list[Code] = Field(default=[])
    """Values that mean removed at an inspection."""
    max_time: list[Code] = Field(default=[])
    """Values that mean removed at the maximum time."""
    running: list[Code] = Field(default=[])
    """Values that mean still in service."""


class Data(DataFile):
    """Records of units, from which the life is estimated."""

    time: str = "time"
    """The column of ages at which the records end."""
    cause: str = "cause"
    """The column that says how: inspection, max_time, running or blank; anything else is usage."""
    entry: str | None = None
    """The column of ages at which the records begin. Without it they begin at 0."""
    period: str | None = None
    """The column of reporting periods. A unit has one record for each period that it ran in."""
    position: str | None = None
    """The column that names where the unit was fitted. The back-test needs it."""
    count: str | None = None
    """The column with the number of identical records that the row stands for."""
    skip_bad_ages: bool | None = None
    """Skip and list the rows whose time is blank, NA, zero or negative, in place of refusing them."""
    codes: CauseCodes = CauseCodes()
    """The site's own codes in the cause column."""


class Actuarial(Table):
    """The rules of the actuarial estimate."""

    interval: Positive | None = None
    """The length of an interval of age. The default is max_time / 60."""
    smoothing: int = Field(default=3, ge=1, le=2 * limits.MAX_INTERVALS)
    """How many intervals the moving average spans; odd."""
    min_exposure: NonNegative = 5
    """Rates after the last interval with this much exposure are extrapolated."""

    @field_validator("smoothing")
    @classmethod
    def _odd(cls, smoothing: int) -> int:
        if smoothing % 2 == 0:
            raise Refusal(f"must be odd, so that the average is centred, got {smoothing}")
        return smoothing


class FleetKeys(OptionalFile):
    """Positions that fly one programme. With neither ages nor file, they hold the running units of [data]."""

    ages: list[Hours] | None = Field(default=None, min_length=1, max_length=limits.MAX_POSITIONS)
    """The age of the unit in each position."""
    file: FileName | None = None
    """A table with a row for each position, in place of ages."""
    age: str = "age"
    """The file's column of ages."""
    count: Annotated[int, Field(ge=1, le=limits.MAX_POSITIONS)] | str = 1
    """How many units there are at each age, or the file's column that says so."""
    skip_bad_ages: bool | None = None
    """Skip and list the file's rows whose age is blank, NA or negative, in place of refusing them."""
    hours_per_unit: list[Hours] = Field(min_length=1, max_length=limits.MAX_PERIODS)
    """The hours that each position flies in each period."""


class SparesKeys(Table):
    """The shelf and the shop that all fleets share."""

    ages: list[Hours] = Field(default=[], max_length=limits.MAX_SPARES)
    """The ages of part-worn spares. Each is used once, before any new unit."""
    order: Literal["listed", "random"] = "listed"
    """The order in which part-worn spares are drawn."""
    turnaround: NonNegative | Law | None = None
    """The periods that a removed unit spends in the shop: a number or a distribution. Gives the stock to hold."""
    service_level: Level = 0.95
    """The stock covers the units in the shop with this probability, at the end of every period."""
    in_shop: list[NonNegative] = Field(default=[], max_length=limits.MAX_IN_SHOP)
    """The periods until each unit now in the shop returns."""


class Simulation(Table):
    """The simulated forecast."""

    runs: int = Field(default=10_000, ge=2, le=limits.MAX_RUNS)
    """How many times the programme is flown, counting both members of a pair."""
    antithetic: bool = True
    """Pair each run with a twin whose long lives are its short ones."""


class Backtest(Table):
    """Forecasting past periods from the periods before them."""

    periods: int = Field(ge=1, le=limits.MAX_PERIODS)
    """How many of the latest periods to test."""


class ForecastStudy(Study):
    """Removals per period, and the spares to hold."""

    kind: Literal["forecast"]
    """The kind of study."""
    prediction_level: Level = 0.9
    """The probability that a count lies within its interval."""
    life: LifeKeys = LifeKeys()
    """The life model, or how to estimate it."""
    data: Data | None = None
    """Records from which the life is estimated."""
    actuarial: Actuarial = Actuarial()
    """The rules of the actuarial estimate."""
    fleets: dict[str, FleetKeys] = Field(default={}, max_length=limits.MAX_FLEETS)
    """The fleets, by name. Without any, the study only estimates."""
    spares: SparesKeys = SparesKeys()
    """The shelf and the shop."""
    simulation: Simulation = Simulation()
    """The simulated forecast."""
    backtest: Backtest | None = None
    """Try the method on past periods."""
