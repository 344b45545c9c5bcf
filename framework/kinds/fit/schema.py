"""The keys of a `fit` study."""

from decimal import Decimal
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator

from framework.laws import Law
from framework.schema import NonNegative, Positive, Study, Table
from framework.tables.limits import LARGEST, SMALLEST
from framework.tables.spec import Code, DataFile, DateColumns, LifeFile, Moment, MomentOrNumber, StatusCodes

FamilyName = Literal[
    "exponential", "weibull", "gamma", "lognormal", "loglogistic", "gompertz", "normal", "weibull3", "weibull_mixture"
]
USUAL_FAMILIES = ("exponential", "weibull", "gamma", "lognormal")
ProcessName = Literal["renewal", "non_stationary", "minimal_repair", "quasi_renewal", "kijima1", "kijima2"]
Method = Literal["sup", "wasserstein", "bracket", "moment"]

MAX_READINGS = 500  # of one part
MAX_MOMENT_POINTS = 20
MAX_COVARIATES = 50  # coefficients, so each further level of a category counts
CRACK_PARAMETERS = ("initiation", "growth", "exponent", "measurement_sd")

Amount = Annotated[float, Field(ge=0, le=LARGEST)]
Reading = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Width = Annotated[float, Field(ge=SMALLEST, le=LARGEST)]


class FitCodes(StatusCodes):
    """A site's own words for how a record ended, or for the type of a work order."""

    ignored: list[Code] = Field(default=[])
    """In a log, values that mean work which neither ends a life nor starts one."""


class Register(DataFile):
    """The list of all assets. Its last three columns hold dates or meter readings, as the log does."""

    unit: str
    """The column of the assets' names."""
    commissioned: DateColumns | None = None
    """When the asset was new."""
    since: DateColumns | None = None
    """From when the log is complete for it."""
    until: DateColumns | None = None
    """When it left service, or the log."""


class Category(Table):
    """A covariate with one coefficient for each level besides the reference."""

    column: str
    """The column that holds the levels."""
    reference: str | float | None = None
    """The level that the others are compared with. Default: the first in the records."""


class FitData(LifeFile):
    """The records: the file, and the header of the column that plays each role."""

    time: str | None = None
    """The age at failure, at the last sight or at the inspection. For repairs, the total age since new."""
    time_between: str | None = None
    """For repairs, in place of `time`: the running time since the unit's row before."""
    codes: FitCodes | None = None
    """The site's own words in the `failed` column."""
    last_good: str | None = None
    """The failure came between this age and `time`. Blank: exactly at `time`."""
    entry: str | None = None
    """The age when observation began. Blank: 0."""
    unit: str | None = None
    """Which unit or part the row belongs to."""
    station: str | None = None
    """Who repaired the row's failure."""
    length: str | None = None
    """The damage measured."""
    reading: str | None = None
    """The wear, or what is left, as measured."""
    installed: DateColumns | None = None
    """The date on which the life began."""
    removed: DateColumns | None = None
    """The date on which it ended. Blank: still running."""
    date: DateColumns | None = None
    """The date of a work order, or of a reading of wear."""
    meter: str | None = None
    """The asset's meter reading at a work order, in place of `date`."""
    restored: DateColumns | None = None
    """When the work was done, and the next life began. Blank: at once."""
    since: MomentOrNumber | None = None
    """The records are complete from this date, or meter reading."""
    as_of: Moment | None = None
    """The date on which the records end."""
    merge_within: Amount | None = None
    """Orders at most this many calendar days, or units of the meter, after an event are part of it. Default 0."""
    first_life: Literal["drop", "original", "new"] | None = None
    """What to do with the life in hand when an asset's watch begins after its commissioning. Default: drop it."""
    asset_register: Register | None = Field(default=None, alias="register")
    """The list of all assets, so that those with no work order count too."""
    skip_unregistered: bool | None = None
    """Skip and list the work orders whose asset is not in the register, in place of refusing them."""
    usage_per_day: Width | str | None = None
    """An age is then days times this: a number, or a column."""
    by: str | None = None
    """The column of groups, each of which is also fitted by itself."""
    mode: str | None = None
    """The column of failure modes, each of which is fitted with the others as suspensions."""

    @property
    def layout(self) -> Literal["ages", "dates", "log"]:
        """A row is a life with its age, a life with its dates, or a work order. A wear study has rules of its own."""
        if self.date is not None or self.meter is not None:
            return "log"
        return "ages" if self.installed is None and self.removed is None else "dates"


class Unit(Table):
    """A unit whose remaining life is wanted."""

    age: Amount | None = None
    """How long it has run. Default 0."""
    group: str | float | None = None
    """With `data.by`, the group whose life it has. Default: the pooled life."""
    times: list[Amount] | None = Field(default=None, max_length=MAX_READINGS)
    """For cracks: its age at each inspection."""
    lengths: list[Amount] | None = Field(default=None, max_length=MAX_READINGS)
    """For cracks: the reading at each inspection."""


class ScenarioSettings(Table):
    """A few points that stand for each unit's remaining life."""

    points: int = Field(default=3, ge=1, le=100)
    """How many."""
    step: Width | None = None
    """The points must be multiples of this."""
    methods: list[Method] = Field(default=["sup"], min_length=1, max_length=4)
    """How to choose the points and their probabilities."""


class FitStudy(Study):
    """From maintenance records to a life model."""

    kind: Literal["fit"]
    """The kind of study."""
    model: Literal["distribution", "repairs", "crack", "wear"] = "distribution"
    """One life per item, successive failures of repaired units, or cracks or wear measured at inspections."""
    confidence: float = Field(default=0.95, ge=0.01, lt=1)
    """The level of every interval, two-sided."""
    horizon: Amount | None = None
    """Further running time for which failure probabilities are wanted."""
    times: list[NonNegative] = Field(default=[], max_length=10_000)
    """Ages at which the non-parametric curves are reported."""
    distributions: list[FamilyName] | None = Field(default=None, min_length=1, max_length=9)
    """The candidates. Default: exponential, weibull, gamma and lognormal."""
    shape: float | None = Field(default=None, ge=0.01, le=1000)
    """Fixes the Weibull's shape and makes it the only candidate."""
    b_lives: list[Annotated[float, Field(gt=0, lt=100)]] | None = Field(default=None, max_length=50)
    """Percentages failed whose ages are wanted. Default: 10 and 50."""
    bandwidth: Width | None = None
    """How far the density plot spreads each failure to either side. Default: chosen from the records."""
    life: Law | Positive | None = None
    """A known life, in place of `data`."""
    processes: list[ProcessName] | None = Field(default=None, min_length=1, max_length=6)
    """The candidate repair processes. Default: all six."""
    covariates: dict[str, str | Category] | None = Field(default=None, min_length=1, max_length=MAX_COVARIATES)
    """What stretches life, by name: an expression of columns, or a category."""
    conditions: dict[str, dict[str, float | str]] | None = Field(default=None, min_length=1, max_length=100)
    """By name, a value for each column that the covariates use. The first is where the life is stated."""
    limit: Reading | None = None
    """The crack length, or the reading of wear, at which a part counts as failed."""
    new: Reading | None = None
    """For wear, the reading of a new unit. Default 0."""
    resolution: Width | None = None
    """For wear, how far a reading may fall short of an earlier one through the gauge's coarseness."""
    initial_length: Amount | None = None
    """Readings at or below it mean that nothing was found. Default 0."""
    initiation: Law | None = None
    """The lognormal age at which a crack starts. Estimated unless given."""
    growth: Law | None = None
    """The lognormal factor C of growth C * (time since the start) ** exponent. Estimated unless given."""
    exponent: float | None = Field(default=None, ge=0.01, le=12)
    """Below 1, growth slows. Estimated unless given."""
    measurement_sd: Width | None = None
    """The standard deviation of a reading's error. Estimated unless given."""
    parameter_uncertainty: bool | None = None
    """Also predict each of `units` allowing for the uncertainty of the estimates. Default false."""
    data: FitData | None = None
    """The records."""
    units: dict[str, Unit] | None = Field(default=None, max_length=10_000)
    """Units whose remaining life is wanted, by name."""
    scenarios: ScenarioSettings | None = None
    """Asks for a few points that stand for each remaining life."""

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_the_model(cls, content: Any) -> Any:
        if not isinstance(content, dict):
            return content
        model = content.get("model", "distribution")
        defaults: dict[str, Any] = {}
        if model == "wear":
            defaults = {"b_lives": [10, 50], "new": 0}
        elif model == "distribution":
            defaults = {"b_lives": [10, 50]}
            if "life" not in content:
                defaults["distributions"] = ["weibull"] if "shape" in content else list(USUAL_FAMILIES)
        elif model == "repairs":
            defaults = {"processes": list(get_args(ProcessName))}
        elif model == "crack":
            defaults = {"initial_length": 0, "parameter_uncertainty": False}
        return content | {key: value for key, value in defaults.items() if content.get(key) is None}

    def b_life_shares(self) -> dict[str, float]:
        """The share failed under each B-life's key: 0.5 percent is `b0_5`."""
        texts = {f"{Decimal(repr(value)).normalize():f}": value for value in self.b_lives or []}
        return {"b" + text.replace(".", "_"): value / 100 for text, value in texts.items()}

    def checked(self) -> Self:
        """Refuse keys that do not go together, all at once."""
        from framework.kinds.fit.consistency import check_keys

        check_keys(self)
        return self
