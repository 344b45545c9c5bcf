"""What a sample may have missed: ways of failing too rare to have shown, and components too slow to have settled."""

import math
from collections.abc import Sequence

import numpy as np

from modules.arrays import Bools, Floats
from modules.pipeline.sample import Unsettled
from modules.simulation import layout
from modules.simulation.quantities import DOWNTIME, FAILURES, FIRST_FAILURES, LOST_OUTPUT, Quantities
from modules.simulation.reading import draws, reads_state
from modules.simulation.review import Review
from modules.simulation.rules import NO_TIME, Task
from modules.simulation.words import ONE

MISSED = 3.7
"""The upper 97.5 % limit of a Poisson mean, when the count is 0."""
WELL_SEEN = 200
"""Events. A count of this many is near enough to normal for its own spread to be trusted."""
_SHORTAGES_TO_SEE = 30
"""With this many, the spread between groups allows for them."""
_GROUPS_TO_JUDGE = 30
_OFF_CENTRE = 5
"""Standard errors. With that many groups, an honest control lies so far out once in 40,000 samples."""


class Unseen:
    """Arrays run over the quantities.

    `outages` is how long each component's units can be out, by the rules; and last, how long any job can last.
    """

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
        self._chances = {task.name: first[task.name] for task in self._rules.tasks if draws(*task.formulas())}
        self._lasts = np.array([column.lasts for column in quantities.columns.values()])
        self._shared = [
            name for name in self._names if name.startswith((LOST_OUTPUT, "averages.", "resources.", "stocks."))
        ]
        used = dict.fromkeys(name for task in self._rules.tasks for name, _ in task.uses)
        self._shortages = {name: first[name] + layout.SHORTAGES for name in used}
        random = [task.trigger for task in self._rules.tasks if task.trigger.word.is_random]
        self._firings = [first[trigger] + layout.FIRINGS for trigger in random]
        self._needs_coincidence = self._coincidental()
        timed = [f"tasks.{one.name}.rate" for one in self._rules.tasks if _is_timed(one)]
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
        spans = np.where(np.isfinite(outages), outages / time, 0.0)
        if not self._is_never_down:
            each[units] = np.maximum(each[units], spans[:-1])
            # Where nothing says how long an outage lasts, it lasts until something else happens.
            longest = each[downtimes].max() or 2 / (sums[layout.EVENTS] + sums[layout.STARTED])
            each[units] = np.where(each[units] > 0, each[units], longest)
            each[self._at[DOWNTIME]] = longest
        # Most of a shelf or an average is there without any event, so what one adds shows only in its spread.
        others = self._lasts.copy()
        others[downtimes] = False
        by_spread = np.maximum(worths, np.sqrt(worths * np.abs(rates) / np.maximum(counts, 1)))
        each[others] = np.maximum(by_spread[others], max(each[self._at[DOWNTIME]], spans[-1]))
        return MISSED * each

    def shortages(self, sums: Floats) -> tuple[str, ...]:
        """The stocks that ran out too seldom to show what that costs. Forcing failures does not empty a shelf."""
        return tuple(name for name, column in self._shortages.items() if sums[column] < _SHORTAGES_TO_SEE)

    def is_beyond_forcing(self, sums: Floats) -> bool:
        """Whether a way of failing that is not forced can have gone unseen."""
        return bool(self.shortages(sums)) or bool((sums[self._firings] < WELL_SEEN).any())

    def complete(self, sums: Floats, is_explained: Bools) -> Bools:
        """The quantities to which no unseen way can add, among those that controls explain or a timer sets.

        Every failure and every task must have been seen often. Even then a coincidence of them may not have been.
        """
        is_all_seen = sums[[*self._unit_failures, *self._starts]].min(initial=math.inf) >= WELL_SEEN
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
            if one.name not in numbers:
                bias += self._stock_bias(one, outages)
                continue
            effects = dict.fromkeys((FAILURES, f"components.{one.name}.failure_rate"), 1.0)
            effects |= dict.fromkeys((DOWNTIME, f"components.{one.name}.downtime"), outages[numbers[one.name]])
            tasks = [task for task in self._rules.tasks if one.name in task.trigger.components]
            tasks += [task for task in self._rules.tasks if task.trigger.kind == "system_failure"]
            for task in (*tasks, *(task for task, _ in self._review.work[one.name])):
                effects |= {name: max(per_job[self._at[name]], 1.0) for name in self._of_task(task)}
            effects |= self._beyond_unit(one.name, outages[numbers[one.name]], per_job)
            for name, size in effects.items():
                bias[self._at[name]] += one.doubt * size
        return bias

    def _beyond_unit(self, component: str, outage: float, per_event: Floats) -> dict[str, float]:
        """What one more outage of it can add to output, averages, crews and the stocks that its tasks use."""
        effects = dict.fromkeys((name for name in self._shared if self._lasts[self._at[name]]), outage)
        effects |= dict.fromkeys({f"components.{component}.lost_output"} & self._at.keys(), outage)
        stocks = [name for task, _ in self._review.work[component] for name, _ in task.uses]
        counted = [f"stocks.{name}.{part}" for name in stocks for part in ("asked", "not_on_shelf", "rate", "ordered")]
        return effects | {name: max(per_event[self._at[name]], 1.0) for name in counted if name in self._at}

    def _stock_bias(self, stock: Unsettled, outages: Floats) -> Floats:
        """Its shelf may be anywhere below the full one, and each delivery may come after a shortage."""
        bias = stock.doubt * np.where(self._lasts, outages[-1], 0.0)
        sizes = {"stock": stock.items, "rate": stock.doubt, "not_on_shelf": stock.doubt}
        sizes["ordered"] = stock.doubt * stock.items
        for part, size in sizes.items():
            if (name := f"stocks.{stock.name}.{part}") in self._at:
                bias[self._at[name]] += size
        return bias

    def _of_task(self, task: Task) -> list[str]:
        amounts = range(1, len(self._quantities.amounts[task.name]) + 1)
        return [f"tasks.{task.name}.{part}" for part in ("rate", "dropped_rate", *(f"quantity_{n}" for n in amounts))]

    def _coincidental(self) -> Bools:
        """The quantities that two events can change by falling together, even if both are one unit's."""
        rules, names = self._rules, [FIRST_FAILURES]  # a second failure in one history is not a first
        if not self._review.may_regenerate:  # systems, shelves and calendars can meet in any way
            return np.ones(len(self._names), bool)
        names += [
            name for name, column in self._quantities.columns.items() if column.lasts and not name.endswith(".downtime")
        ]
        if len(rules.components) > 1 or rules.components[0].count != ONE:
            names += [DOWNTIME, FAILURES]
        for task in rules.tasks:
            can_wait = task.can_wait or task.delay != NO_TIME
            if can_wait or task.trigger.kind == "system_failure" or any(map(reads_state, task.formulas())):
                names += self._of_task(task)
        for component in rules.components:
            if reads_state(component.aging_rate) or rules.resources:
                names += [f"components.{component.name}.{part}" for part in ("failure_rate", "downtime")]
        return np.isin(self._names, names)


def _is_off_centre(control: Floats) -> bool:
    """Whether a control, given by group, has missed its rare side."""
    return bool(abs(control.sum()) > _OFF_CENTRE * control.std() * math.sqrt(len(control)))


def _is_timed(task: Task) -> bool:
    return task.trigger.word.has_clock and task.when == ONE
