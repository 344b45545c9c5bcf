"""The keys of a time-limited dispatch study."""

from typing import Annotated, Literal

from pydantic import Field

from framework.schema import Study, Table
from framework.tables import DataFile

MAX_FAULTS = 1000
MAX_RATE = 1.0

Rate = Annotated[float, Field(ge=0, le=MAX_RATE)]
PositiveRate = Annotated[float, Field(ge=1e-15, le=MAX_RATE)]
Hours = Annotated[float, Field(ge=0, le=1e9)]


class FaultTable(Table):
    """A fault. Both rates are required, unless it has a row in `data`."""

    rate: Rate | None = None
    """How often the fault arises, per hour."""
    lotc_rate: Rate | None = None
    """Added to the LOTC rate while the fault is present."""
    dispatch: Literal["long", "short", "none"] | None = None
    """Its class. Without it, the class follows from `long_limit` and `short_limit`."""


class FaultsFile(DataFile):
    """A table with a row for each fault."""

    name: str | None = None
    """The column of names. The default is `name` or `fault`."""
    rate: str = "rate"
    """The column of fault rates."""
    lotc_rate: str | None = None
    """The column of added LOTC rates. The default is `lotc_rate` or `lotc rate`."""
    dispatch: str | None = None
    """The column of classes, where a blank follows from the limits. The default is `dispatch`, if there is one."""


class SimulationTable(Table):
    precision: float = Field(default=0.002, ge=1e-6, le=0.5)
    """Relative half-width of the 95 % interval of the simulated LOTC rate."""
    max_events: float | None = Field(default=None, ge=1, le=1e12)
    """A limit on effort. The default is smaller the more faults there are."""


class TldStudy(Study):
    """How long an engine control may fly with a fault, and how often to inspect it."""

    kind: Literal["tld"]
    base_lotc_rate: PositiveRate
    """Loss-of-thrust-control (LOTC) rate of the full-up system, per hour."""
    lotc_limit: PositiveRate = 10e-6
    """The limit on the fleet-average LOTC rate."""
    short_interval: Hours = 250
    """Mean hours that a short-time fault stays."""
    long_interval: Hours | None = None
    """Mean hours that a long-time fault stays. Without it, the longest that meets the limit is found."""
    long_limit: PositiveRate = 75e-6
    """The highest LOTC rate, with the fault present, of a long-time fault."""
    short_limit: PositiveRate = 100e-6
    """The same for a short-time fault."""
    margin: float = Field(default=1, ge=1, le=1000)
    """The analysis runs at this multiple of both intervals: 2 for a new design."""
    faults: dict[str, FaultTable] = Field(default_factory=dict, max_length=MAX_FAULTS)
    """The faults, by name. A fault that is also in `data` takes these keys in place of its row's."""
    data: FaultsFile | None = None
    """A file of faults, besides or instead of `faults`."""
    simulation: SimulationTable = Field(default_factory=SimulationTable)
    """The check by simulation."""
