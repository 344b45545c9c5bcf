"""What a sample may have missed: ways of failing too rare to have shown, and components too slow to have settled."""

import math
from collections.abc import Sequence

import numpy as np

from modules.arrays import Bools, Floats
from modules.expressions import Call, walk
from modules.pipeline.sample import Unsettled
from modules.simulation import layout
from modules.simulation.language import reads_state
from modules.simulation.quantities import DOWNTIME, FAILURES, FIRST_FAILURES, Quantities
from modules.simulation.review import Review
from modules.simulation.rules import NO_TIME, ONE, Task

MISSED = 3.7
"""The upper 97.5 % limit of a Poisson mean, when the count is 0."""
WELL_SEEN = 200
"""Events. A count of this many is near enough to normal for its own spread to be trusted."""
_GROUPS_TO_JUDGE = 30
_OFF_CENTRE = 5
"""Standard errors. With that many groups, an honest control lies so far out once in 40,000 samples."""


class Unseen:
    """Arrays run over the quantities. `outages` is how long each component's units can be out, by the rules."""

    def __init__(self, review: Review, quantities: Quantities) -> None:
        self._review, self._quantities, self._rules = review, quantities, review.rules
        self._names = list(quantities.columns)
        self._at = {name: position for position, name in enumerate(self._names)}
        self._counts = [column.events for column in quantities.columns.values()]
        self._is_never_down = review.is_never_down()
        components, first = [one.name for one in self._rules.components], quantities.first_column
        self._unit_downtimes = [self._at[f"components.{name}.downtime"] for name in components]
        self._unit_failures = [first[name] + layout.UNIT_FAILURES for name in components]
        self._starts = [first[task.name] + layout.STARTS for task in self._rules.tasks]
        self._chances = {task.name: first[task.name] for task in self._rules.tasks if _draws_chance(task)}
        self._needs_coincidence = self._coincidental()
        timed = [f"tasks.{one.name}.rate" for one in self._rules.tasks if one.trigger.is_timer and one.when == ONE]
        self._is_timed = np.isin(self._names, timed)

    def floor(self, sums: Floats, rates: Floats, worths: Floats, outages: Floats) -> Floats:
        """What each rate would gain from a way of failing that was so rare that this sample could have missed it.

        `worths` is what one of the events that were seen adds to each. An unseen failure may cost far more downtime
        than those: it may lie hidden until a proof test. So the system is allowed the longest outage of any unit.
        """
        time, units = sums[layout.ELAPSED], self._unit_downtimes
        counts = sums[self._counts]
        counts[units] = np.maximum(counts[units], sums[self._unit_failures])  # a unit can be out with no work done
        each = np.where(rates != 0, np.maximum(np.abs(rates) / np.maximum(counts, 1), worths), 1 / time)
        downtimes = [self._at[DOWNTIME], *units]
        each[downtimes] *= rates[downtimes] != 0
        if not self._is_never_down:
            each[units] = np.maximum(each[units], np.where(np.isfinite(outages), outages / time, 0.0))
            # Where nothing says how long an outage lasts, it lasts until something else happens.
            longest = each[downtimes].max() or 2 / (sums[layout.EVENTS] + sums[layout.STARTED])
            each[units] = np.where(each[units] > 0, each[units], longest)
            each[self._at[DOWNTIME]] = longest
        return MISSED * each

    def complete(self, sums: Floats, is_explained: Bools) -> Bools:
        """The quantities to which no unseen way can add, among those that controls explain or a timer sets.

        Every failure and every task must have been seen often. Even then a coincidence of them may not have been.
        """
        is_all_seen = sums[[*self._unit_failures, *self._starts]].min() >= WELL_SEEN
        return (is_explained | self._is_timed) & ~self._needs_coincidence & is_all_seen

    def chances(self, totals: Floats) -> tuple[str, ...]:
        """The tasks with a `chance` that came out the same way each time. `totals` is by group and column.

        Its control, which has mean 0 if both ways are seen in their due proportion, then lies far from 0.
        """
        controls = {name: totals[:, first + layout.CHANCE_CONTROL] for name, first in self._chances.items()}
        return tuple(name for name, sums in controls.items() if len(sums) >= _GROUPS_TO_JUDGE and _is_off_centre(sums))

    def bias(self, unsettled: Sequence[Unsettled], sums: Floats, rates: Floats, outages: Floats) -> Floats:
        """By how much each rate may be off because these components have not reached their long run."""
        bias = np.zeros(len(self._names))
        numbers = {one.name: number for number, one in enumerate(self._rules.components)} if unsettled else {}
        per_job = np.abs(rates) * sums[layout.ELAPSED] / np.maximum(sums[self._counts], 1)
        for one in unsettled:
            effects = dict.fromkeys((FAILURES, f"components.{one.name}.failure_rate"), 1.0)
            effects |= dict.fromkeys((DOWNTIME, f"components.{one.name}.downtime"), outages[numbers[one.name]])
            tasks = [task for task in self._rules.tasks if one.name in task.trigger.components]
            tasks += [task for task in self._rules.tasks if task.trigger.kind == "system_failure"]
            for task in (*tasks, *(task for task, _ in self._review.work[one.name])):
                effects |= {name: max(per_job[self._at[name]], 1.0) for name in self._of_task(task)}
            for name, size in effects.items():
                bias[self._at[name]] += one.doubt * size
        return bias

    def _of_task(self, task: Task) -> list[str]:
        amounts = range(1, len(self._quantities.amounts[task.name]) + 1)
        return [f"tasks.{task.name}.{part}" for part in ("rate", "dropped_rate", *(f"quantity_{n}" for n in amounts))]

    def _coincidental(self) -> Bools:
        """The quantities that two events can change by falling together, even if both are one unit's."""
        rules, names = self._rules, [FIRST_FAILURES]  # a second failure in one history is not a first
        if len(rules.components) > 1 or rules.components[0].count != ONE:
            names += [DOWNTIME, FAILURES]
        for task in rules.tasks:
            can_wait = task.needs is not None or task.delay != NO_TIME
            if can_wait or task.trigger.kind == "system_failure" or any(map(reads_state, task.formulas())):
                names += self._of_task(task)
        for component in rules.components:
            if reads_state(component.aging_rate) or rules.resources:
                names += [f"components.{component.name}.{part}" for part in ("failure_rate", "downtime")]
        return np.isin(self._names, names)


def _is_off_centre(control: Floats) -> bool:
    """Whether a control, given by group, has missed its rare side."""
    return bool(abs(control.sum()) > _OFF_CENTRE * control.std() * math.sqrt(len(control)))


def _draws_chance(task: Task) -> bool:
    parts = (part for formula in task.formulas() for part in walk(formula))
    return any(isinstance(part, Call) and part.function == "chance" for part in parts)
