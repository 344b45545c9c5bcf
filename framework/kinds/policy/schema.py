"""The keys of a policy study."""

from typing import Annotated, Literal

from pydantic import Field, ValidationInfo, field_validator

from framework.kinds.policy.uncertainty.schema import MAX_UNCERTAIN, UncertainTable, check_uncertain
from framework.laws import LawTable
from framework.schema import Study, Table
from framework.tables.spec import DataFile, FileName, OptionalFile

Expression = float | str
Switch = bool | Literal["auto"]
MAX_NAMES = 2000  # in each of parameters, components, tasks, resources and stocks
MAX_CALENDARS, MAX_SPANS, MAX_AVERAGES, MAX_NEEDS = 50, 10_000, 200, 50
MAX_VARIABLES = 50

Amounts = str | Annotated[dict[str, Expression], Field(min_length=1, max_length=MAX_NEEDS)]
Span = Annotated[list[Expression], Field(min_length=2, max_length=2)]


class LawFormula(LawTable[Expression]):
    """A distribution, whose parameters may be expressions."""


class VariableTable(Table):
    low: Expression
    high: Expression
    integer: bool = False
    """It counts something."""
    current: Expression | None = None
    """Today's practice, against which the saving is reported."""


class EquipmentFile(DataFile):
    name: str
    """The column of tags."""


class ComponentTable(Table):
    rows: EquipmentFile | None = None
    """A table with a component in each row, whose numbers the other keys read as each.COLUMN."""
    life: LawFormula | Expression
    count: Expression = 1
    """Identical, independent copies."""
    aging_rate: Expression = 1
    """How fast a working unit ages: 0 is cold standby, "system_up" is suspended animation."""
    initial_age: Expression = 0
    failure_cost: Expression = 0
    """Booked at each failure, whatever work follows."""


class SystemTable(Table):
    up: str | None = None
    """When the system works, such as "A and (B or C)" or "up(engine) >= 2". The default is all units in series."""
    cut_sets: list[list[str]] | None = Field(default=None, min_length=1)
    """The system is down while all the components of any one set are down."""
    path_sets: list[list[str]] | None = Field(default=None, min_length=1)
    """The system is up while all the components of any one set are up."""
    downtime_cost: Expression = 0
    """For each unit of time that the system is down."""
    output: Expression | None = None
    """The share of full production, from 0 to 1, such as "min(1, 0.5 * up(compressor))". The default is system_up."""
    lost_output_cost: Expression = 0
    """For each unit of time with no output, and in proportion for less than full output."""
    count: Expression = 1
    """Identical systems, which share resources, stocks and calendars."""


class StockTable(Table):
    level: Expression
    """What orders top up to, and the shelf at time 0."""
    orders: bool = True
    """If false, only restock() adds to it."""
    reorder_at: Expression | None = None
    """An order is placed when shelf + on order - owed is at or below this. The default is level - 1: one for one."""
    lead_time: LawFormula | Expression | None = None
    """Of each order. The default is 0."""
    needs: Amounts | None = None
    """Resources that an order holds for its lead time: a repair shop."""
    holding_cost: Expression = 0
    """For each item on the shelf, per unit of time."""
    backorder_cost: Expression = 0
    """For each item owed, per unit of time."""
    order_cost: Expression | None = None
    """Booked when an order is placed."""
    item_cost: Expression | None = None
    """Booked for each item of an order."""


class CalendarTable(Table):
    open: Annotated[list[Span], Field(min_length=1, max_length=MAX_SPANS)] | str
    """Spans such as [[8, 16]]; or with `rows`, a condition such as "each.wave < 1.5"."""
    period: Expression | None = None
    """After which the spans repeat."""
    rows: DataFile | None = None
    """A table, such as of the weather, whose rows follow each other in time and then repeat."""
    step: Expression | None = None
    """How long each row lasts."""


class TaskTable(Table):
    on: str
    """The trigger: failure(X), system_failure, age(X, T), hazard(X, h), every(T), at(t1, ...) or random(mean)."""
    when: bool | Expression = True
    """A condition, read when the trigger fires."""
    delay: LawFormula | Expression = 0
    """The wait before work starts."""
    also: bool = False
    """Run in addition to the first matching task."""
    do: str | list[str] | None = None
    """replace(X), repair(X), renew() or restock(X), or a list. The default is replace(it) for failure, age, hazard."""
    takes: LawFormula | Expression = 0
    """The duration of the work."""
    needs: Amounts | None = None
    """A resource, or so many of several, held while the work lasts."""
    uses: Amounts | None = None
    """A stock, of which the job takes one item, or so many of several."""
    priority: Expression = 0
    """In the queue for resources: higher goes first."""
    during: str | None = None
    """An expression of calendars. Work starts and advances only while it holds."""
    cost: Expression = 0
    """Booked when work starts."""


class SimulationTable(Table):
    horizon: Expression | None = None
    """Average over this period from time 0. Without it, the long run."""
    precision: Expression = 0.002
    """Relative half-width of the 95 % interval of the objective and of each active constraint."""
    runs: Expression | None = None
    """A fixed number of histories or cycles, instead of a precision."""
    max_events: Expression = 1e9
    """A limit on the effort of the whole run."""
    antithetic: Switch = "auto"
    """Simulate histories in mirrored pairs. "auto" does where a pilot run shows a gain."""
    control_variates: Switch = "auto"
    """Correct estimates by quantities whose mean is known, where that is measured to help."""
    rare_events: Switch = "auto"
    """Force the failures that lead to a system failure. "auto" does where plain simulation would starve."""


class DesignTable(OptionalFile):
    method: Literal["auto", "ccd", "ccd_inscribed", "box_behnken", "factorial", "lhs", "table"] = "auto"
    levels: int | None = Field(default=None, ge=2)
    """Of each variable, for `factorial`."""
    points: int | None = Field(default=None, ge=2)
    """For `lhs` and `auto`."""
    file: FileName | None = None
    """For `table`: a file with a column for each variable."""


class SurfaceTable(Table):
    model: Literal["auto", "linear", "quadratic", "cubic", "gaussian_process"] = "auto"
    refine: bool = True
    """Narrow the window round the best region and simulate again. False is a single pass."""


class OptimizeTable(Table):
    minimize: str | list[str] | None = None
    """The objective; by default cost_rate. Two or more objectives give a Pareto front."""
    maximize: str | list[str] | None = None
    subject_to: str | list[str] = Field(default_factory=list)
    """Inequalities of variables, parameters and measures."""
    method: Literal["auto", "slsqp", "ga", "nsga2"] = "auto"


class PolicyStudy(Study):
    """Simulate a system under its maintenance rules, and find the best values of their variables."""

    kind: Literal["policy"]
    parameters: dict[str, Expression] = Field(default_factory=dict, max_length=MAX_NAMES)
    """Constants, or expressions of other parameters and of variables."""
    variables: dict[str, VariableTable] = Field(default_factory=dict, max_length=MAX_VARIABLES)
    """What the optimizer chooses."""
    components: dict[str, ComponentTable] = Field(default_factory=dict, max_length=MAX_NAMES)
    system: SystemTable = Field(default_factory=SystemTable)
    resources: dict[str, Expression] = Field(default_factory=dict, max_length=MAX_NAMES)
    """How many there are of each, such as crew = 2, or "3 if day else 0"."""
    stocks: dict[str, StockTable] = Field(default_factory=dict, max_length=MAX_NAMES)
    calendars: dict[str, CalendarTable] = Field(default_factory=dict, max_length=MAX_CALENDARS)
    averages: dict[str, str] = Field(default_factory=dict, max_length=MAX_AVERAGES)
    """Expressions of the state, whose means over time are measures."""
    tasks: dict[str, TaskTable] = Field(default_factory=dict, max_length=MAX_NAMES)
    simulation: SimulationTable = Field(default_factory=SimulationTable)
    design: DesignTable = Field(default_factory=DesignTable)
    surface: SurfaceTable = Field(default_factory=SurfaceTable)
    optimize: OptimizeTable = Field(default_factory=OptimizeTable)
    sensitivity: dict[str, UncertainTable] = Field(default_factory=dict, max_length=MAX_UNCERTAIN)
    """Parameter = { low, high } or a distribution: what is not known for sure, and whose effect is wanted."""

    @field_validator("sensitivity")
    @classmethod
    def _names_parameters(cls, table: dict[str, UncertainTable], info: ValidationInfo) -> dict[str, UncertainTable]:
        if table and {"parameters", "variables"} <= info.data.keys():
            check_uncertain(table, info.data["parameters"], info.data["variables"])
        return table
