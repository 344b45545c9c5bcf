"""The keys of a schedule study."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_serializer

from framework.laws import Law
from framework.schema import Level, NonNegative, Positive, Study, Table
from framework.tables.spec import DataFile, StatusCodes

MOST_STEPS = 2_000
MOST_PARTS = 1_000
MOST_SCENARIOS = 10_000
MOST_MONEY = 1e18

Money = Annotated[float, Field(ge=0, le=MOST_MONEY)]
MoneyOrClosed = Annotated[float, Field(ge=0, allow_inf_nan=True)]
Names = Annotated[list[str], Field(max_length=MOST_PARTS)]
Seconds = Annotated[float, Field(gt=0, le=1e6)]


class ModuleTable(Table):
    """An assembly that must come off before any of its parts."""

    removal_cost: Money = 0.0
    """The work to take it off, paid once at each visit that opens it."""


class PartTable(Table):
    """A part. One without a life is removed for access, and never replaced."""

    life: Positive | Law | None = None
    """The life of a new part: a number or a distribution."""
    cost: Money | Annotated[list[Money], Field(max_length=MOST_STEPS + 1)] | None = None
    """Its price: a number, or a list for steps 0..T."""
    age: NonNegative | None = None
    """The age of the fitted part. The default is new."""
    remaining_life: NonNegative | None = None
    """The life left in the fitted part, in place of `age`. For fixed lives only."""
    failed: bool = False
    """The fitted part has failed, and is due now."""
    min_end_life: NonNegative = 0.0
    """The life that must be left at the horizon. For fixed lives only."""
    end_value: Money = 0.0
    """The credit at the horizon for a whole life left, and in proportion for less. For fixed lives only."""
    module: str | None = None
    """The module that it sits in."""
    removal_cost: Money = 0.0
    """The work to take it out once it is reached."""
    after_all: Names = Field(default=[])
    """Parts that must all be out first."""
    after_any: Names = Field(default=[])
    """Parts of which at least one must be out first."""


class PartsFile(DataFile):
    """A table with a row for each part. Each key names a column; the default is the key itself, if it is there."""

    name: str = "name"
    """The column of part names."""
    life: str | None = None
    """The column of fixed lives. A blank is a part that is only removed for access."""
    cost: str | None = None
    """The column of prices."""
    age: str | None = None
    """The column of ages."""
    remaining_life: str | None = None
    """The column of lives left."""
    failed: str | None = None
    """The column that says which parts have failed. A blank is one that has not."""
    codes: StatusCodes | None = None
    """The site's own words in the `failed` column."""
    min_end_life: str | None = None
    """The column of lives that must be left at the horizon."""
    end_value: str | None = None
    """The column of credits at the horizon."""
    module: str | None = None
    """The column of modules."""
    removal_cost: str | None = None
    """The column of removal costs."""
    after_all: str | None = None
    """The column of parts that must all be out first, separated by commas, semicolons or bars."""
    after_any: str | None = None
    """The column of parts of which one must be out first."""


class ScenarioTable(Table):
    """One future, in which every life is known."""

    probability: float = Field(gt=0, le=1)
    """The probabilities of all scenarios sum to 1."""
    lives: dict[str, Annotated[list[NonNegative], Field(min_length=1, max_length=100)]] = Field(default={})
    """By part: the life left in the fitted one, then the lives of its successors."""


class SolverTable(Table):
    """When to stop: at whichever limit comes first."""

    time_limit: Seconds = 60.0
    """Seconds. `what_if` may take as long again."""
    gap: float = Field(default=1e-6, ge=0, lt=1)
    """The share of its cost by which a plan may be dearer than the best possible."""
    algorithm: Literal["auto", "search", "integer_program"] = "auto"
    """The search over visit times, the integer program, or whichever does better."""


class SimulationTable(Table):
    """Judge re-solving at each visit, and its rivals, on simulated histories."""

    runs: int = Field(default=200, ge=2, le=100_000)
    """The number of histories."""
    confidence: Level = 0.95
    """Of the intervals."""
    time_limit: Seconds = 5.0
    """Seconds for each decision in a history."""
    age_margin: NonNegative | None = None
    """The age policy replaces a part with less life left than this. The default is the best on mean lives."""
    value_min_life: NonNegative | None = None
    """The value policy keeps a cheap part with this much life left. The default is the best on mean lives."""
    hazard_limit: Positive | None = None
    """Adds a rival that plans for the fixed parts, and at a visit replaces a random part of higher hazard."""
    failure_chance_limit: Level | None = None
    """Adds a rival that does so if the part's chance of failing before the next planned visit is higher."""


class ScheduleStudy(Study):
    """What to replace at this shop visit, and at which later ones."""

    kind: Literal["schedule"]
    """The kind of study."""
    horizon: Positive
    """The length of the plan: a whole number T of steps."""
    time_step: Positive = 1.0
    """The time between chances to visit the shop."""
    visit_cost: MoneyOrClosed | Annotated[list[MoneyOrClosed], Field(max_length=MOST_STEPS + 1)]
    """The fixed cost of a visit: a number, or a list for steps 0..T. `inf` forbids a visit."""
    in_shop: bool = False
    """The visit at time 0 is already paid for. Module and removal costs still apply."""
    discount_rate: NonNegative = 0.0
    """An amount at time t is multiplied by (1 + rate) ^ -t, with t in the unit of the lives."""
    method: Literal["two_stage", "exact"] = "two_stage"
    """How random lives are handled."""
    scenarios_per_part: int = Field(default=4, ge=1, le=1_000)
    """The slices into which each random part's remaining life is cut."""
    max_scenarios: int = Field(default=256, ge=1, le=MOST_SCENARIOS)
    """With more combinations of slices than this, a sample of this many is taken."""
    what_if: bool = False
    """Price both replacing and keeping each part now."""
    solver: SolverTable = SolverTable()
    """When to stop."""
    modules: dict[str, ModuleTable] = Field(default={}, max_length=MOST_PARTS)
    """The modules, by name."""
    parts: dict[str, PartTable] = Field(default={}, max_length=MOST_PARTS)
    """The parts, by name. A part that is also in `data` takes these keys in place of its row's."""
    data: PartsFile | None = None
    """A table of parts."""
    scenarios: dict[str, ScenarioTable] | None = Field(default=None, min_length=1, max_length=MOST_SCENARIOS)
    """The futures to plan for, by name. The default is to generate them from the distributions."""
    simulation: SimulationTable | None = None
    """Simulate histories for an honest budget."""

    @field_serializer("parts")
    def _parts_as_used(self, parts: dict[str, PartTable]) -> dict[str, Any]:
        """Beside a data file, a default filled in would read as replacing the file's value."""
        is_overlay = self.data is not None
        return {name: part.model_dump(exclude_none=True, exclude_unset=is_overlay) for name, part in parts.items()}
