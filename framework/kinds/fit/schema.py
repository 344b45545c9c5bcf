"""The keys of a `fit` study."""

from decimal import Decimal
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator

from framework.errors import Problems
from framework.laws import Law
from framework.schema import NonNegative, Positive, Study, Table
from framework.tables.limits import LARGEST, SMALLEST
from framework.tables.spec import LifeFile

FamilyName = Literal["exponential", "weibull", "gamma", "lognormal"]
ProcessName = Literal["renewal", "non_stationary", "minimal_repair", "quasi_renewal", "kijima1", "kijima2"]
Method = Literal["sup", "wasserstein", "bracket", "moment"]

MAX_READINGS = 500  # of one part
MAX_MOMENT_POINTS = 20
CRACK_PARAMETERS = ("initiation", "growth", "exponent", "measurement_sd")

Amount = Annotated[float, Field(ge=0, le=LARGEST)]
Width = Annotated[float, Field(ge=SMALLEST, le=LARGEST)]


class FitData(LifeFile):
    """The records: the file, and the header of the column that plays each role."""

    time: str
    """The age at failure, at the last sight or at the inspection. For repairs, the total age since new."""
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


class Unit(Table):
    """A unit whose remaining life is wanted."""

    age: Amount | None = None
    """How long it has run. Default 0."""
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


# For each model: the top-level keys, the roles and the keys of a unit that it takes besides the common ones.
_KEYS: dict[str, dict[str, tuple[str, ...]]] = {
    "distribution": {
        "": ("distributions", "shape", "b_lives", "bandwidth", "life", "units"),
        "data": ("failed", "codes", "last_good", "entry", "count"),
        "units": ("age",),
    },
    "repairs": {"": ("processes",), "data": ("failed", "codes", "unit", "station"), "units": ()},
    "crack": {
        "": ("limit", "initial_length", "parameter_uncertainty", *CRACK_PARAMETERS, "units"),
        "data": ("unit", "length"),
        "units": ("times", "lengths"),
    },
}


class FitStudy(Study):
    """From maintenance records to a life model."""

    kind: Literal["fit"]
    """The kind of study."""
    model: Literal["distribution", "repairs", "crack"] = "distribution"
    """One life per item, successive failures of repaired units, or damage measured at inspections."""
    confidence: float = Field(default=0.95, ge=0.01, lt=1)
    """The level of every interval, two-sided."""
    horizon: Amount | None = None
    """Further running time for which failure probabilities are wanted."""
    times: list[NonNegative] = Field(default=[], max_length=10_000)
    """Ages at which the non-parametric curves are reported."""
    distributions: list[FamilyName] | None = Field(default=None, min_length=1, max_length=4)
    """The candidates. Default: all four."""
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
    limit: Amount | None = None
    """The crack length at which a part counts as failed."""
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
        if model == "distribution":
            defaults = {"b_lives": [10, 50]}
            if "life" not in content:
                defaults["distributions"] = ["weibull"] if "shape" in content else list(get_args(FamilyName))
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
        problems = Problems()
        places = [("", "", self), ("data", "data.", self.data)]
        for table, prefix, given in [*places, *(("units", f"units.{n}.", u) for n, u in (self.units or {}).items())]:
            for key, value in given or ():
                owners = [model for model, keys in _KEYS.items() if key in keys[table]]
                if value is not None and owners and self.model not in owners:
                    wanted = " or ".join(f'"{owner}"' for owner in owners)
                    problems.add(prefix + key, f'belongs to model = {wanted}, but the model is "{self.model}"')
        checks = {"distribution": self._check_distribution, "repairs": self._check_repairs, "crack": self._check_crack}
        checks[self.model](problems)
        if self.data and self.model != "crack":
            self.data.check_codes(problems)
        if self.scenarios and "moment" in self.scenarios.methods and self.scenarios.points > MAX_MOMENT_POINTS:
            message = f"must be at most {MAX_MOMENT_POINTS} for the moment method, got {self.scenarios.points}"
            problems.add("scenarios.points", message)
        problems.raise_if_any()
        return self

    def _check_distribution(self, problems: Problems) -> None:
        if self.life is None and self.data is None:
            problems.add("data", "is required, unless life gives the distribution")
        for key in ("data", "distributions", "shape", "bandwidth"):
            if self.life is not None and getattr(self, key) is not None:
                problems.add(key, "cannot go with life: nothing is fitted when the life is given")
        if self.shape is not None and "weibull" not in (self.distributions or ["weibull"]):
            problems.add("shape", "fixes the Weibull's shape, but distributions leaves weibull out")

    def _check_repairs(self, problems: Problems) -> None:
        if self.data is None:
            problems.add("data", "is required")
        elif self.data.unit is None:
            problems.add("data.unit", "is required: the column that says which unit each row belongs to")

    def _check_crack(self, problems: Problems) -> None:
        if self.limit is None:
            problems.add("limit", "is required: the length at which a part counts as failed")
        elif self.limit <= (self.initial_length or 0):
            problems.add("limit", f"must be above initial_length ({self.initial_length:g}), got {self.limit:g}")
        missing = [name for name in CRACK_PARAMETERS if getattr(self, name) is None]
        if self.data is None and missing:
            problems.add("data", f"is required to estimate {', '.join(missing)}")
        if self.data is None and not missing and not self.units:
            problems.add("units", "is required when there is no data: there is no part to predict")
        for role in ("unit", "length"):
            if self.data is not None and getattr(self.data, role) is None:
                problems.add(f"data.{role}", 'is required for model = "crack"')
        for name, unit in (self.units or {}).items():
            times, lengths = unit.times or [], unit.lengths or []
            if len(times) != len(lengths):
                problems.add(f"units.{name}.lengths", f"needs one for each of {len(times)} times, got {len(lengths)}")
            elif any(t < SMALLEST and a > (self.initial_length or 0) for t, a in zip(times, lengths, strict=True)):
                problems.add(f"units.{name}.lengths", "must be at most initial_length at age 0")
