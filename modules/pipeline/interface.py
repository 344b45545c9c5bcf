"""What a search needs of a simulator."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from modules.errors import Refusal
from modules.pipeline.sample import Sample
from modules.problem.statement import Problem

Point = Mapping[str, float]
"""A value for every variable. It may also hold parameters, which then replace the study's."""


class Simulator(Protocol):
    """Every method is deterministic given its arguments, and work that was done before is not done again."""

    @property
    def events_left(self) -> float:
        """What remains of `max_events`."""

    @property
    def runs(self) -> int | None:
        """The study's fixed number of runs, which then takes the place of every effort and precision."""

    def tune(self, point: Point, problem: Problem) -> float:
        """Choose, by pilot runs at `point`, the variance reduction for the rows that follow.

        Returns about how many events one row needs there to reach the problem's precision by itself, in the
        objectives and in every constraint.
        """

    def rows(self, points: Sequence[Point], events: float, stream: int, groups: int = 32) -> list[Sample | Refusal]:
        """Simulate the points on common random numbers, with about `events` events each, or the study's `runs`.

        Another `stream` gives independent numbers. A row that cannot be simulated, such as `age(X, 0)`, yields the
        reason instead.
        """

    def confirm(self, point: Point, problem: Problem, attempt: int = 0) -> Sample:
        """Simulate one point to the precision of the objectives and active constraints, or until the effort is spent.

        The random numbers are shared by no design, and each `attempt` has its own.
        """
