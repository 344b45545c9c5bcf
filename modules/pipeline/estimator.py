"""From the totals of independent groups to a `Sample`: ratio estimates, control variates, and forced failures."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from modules.arrays import Floats
from modules.pipeline.sample import Sample
from modules.simulation import layout
from modules.simulation.quantities import CYCLES, Quantities, task_rate
from modules.simulation.rules import ONE

# A count of n has an upper 97.5 % limit near n + 2 sqrt(n) + 2.2, and a count of 0 one of 3.7.
_SKEW, _MISSED = 2.2, 3.7
_EVENTS_TO_TRUST = 200  # behind a control, or behind a plain estimate that has a weighted rival
_GROUPS_PER_CONTROL = 6
_ROUNDING = 1e-9


class Estimator:
    def __init__(self, quantities: Quantities, is_random: bool, is_never_down: bool, use_controls: bool) -> None:
        self._is_random, self._is_never_down, self._use_controls = is_random, is_never_down, use_controls
        self._names = list(quantities.columns)
        columns = list(quantities.columns.values())
        self._positions, self._counts = ([getattr(c, field) for c in columns] for field in ("position", "events"))
        self._is_downtime, self._is_amount = (
            np.array([c.kind == kind for c in columns]) for kind in ("downtime", "amount")
        )
        self._controls = quantities.controls
        self._is_one_unit = [component.count for component in quantities.rules.components] == [ONE]
        timed = [task_rate(one.name).name for one in quantities.rules.tasks if one.trigger.is_timer and one.when == ONE]
        self._is_timed = np.isin(self._names, timed)
        self._starts = [quantities.first_column[task.name] + layout.STARTS for task in quantities.rules.tasks]

    def sample(self, totals: Floats, events: float, notes: Mapping[str, Any]) -> Sample:
        """`totals` is by group, plain or weighted, and column."""
        plain = totals[:, 0]
        amounts, time = plain[:, self._positions], plain[:, layout.ELAPSED]
        rates, deviations = _ratio(amounts, time)
        floor = self._floor(plain, rates, deviations) * (self._is_random and not notes["ends_down"])
        unreduced = self._as_sample(plain, rates, deviations, floor, events, notes, None)
        is_starved = np.abs(rates) <= _EVENTS_TO_TRUST * _worth(rates, deviations)
        names, controls = self._candidates(plain)
        chosen = _choose_controls(controls, deviations)
        if chosen:
            controlled, smaller = _controlled(amounts, time, controls[:, chosen])
            helps = _variance(smaller) < 0.8 * _variance(deviations)
            rates, deviations = np.where(helps, controlled, rates), np.where(helps, smaller, deviations)
            if self._is_one_unit and plain[:, self._starts].sum(axis=0).min(initial=math.inf) >= _EVENTS_TO_TRUST:
                # One unit has no coincidences, and all its tasks were seen: no kind of event can have been missed.
                floor = np.where(helps | self._is_timed, _ROUNDING * np.abs(rates), floor)
        if totals.shape[1] > 1:
            weighted, spread = _ratio(totals[:, 1, self._positions], time)
            # Weights that happened to miss their heavy tail look precise, but disagree with the plain estimate.
            agrees = np.abs(weighted - rates) <= 4 * np.sqrt(_variance(deviations) + _variance(spread)) + 2 * floor
            better = (weighted != 0) & agrees & (is_starved | (_variance(spread) < _variance(deviations)))
            rates, deviations = np.where(better, weighted, rates), np.where(better, spread, deviations)
            floor = np.where(better, _ROUNDING * np.abs(rates), floor)
        rates = np.where(self._is_amount, rates, np.maximum(rates, 0))
        notes = {**notes, "controls": [names[index] for index in chosen]}
        return self._as_sample(plain, rates, deviations, floor, events, notes, unreduced)

    def _as_sample(
        self,
        plain: Floats,
        rates: Floats,
        deviations: Floats,
        floor: Floats,
        events: float,
        notes: Mapping[str, Any],
        unreduced: Sample | None,
    ) -> Sample:
        # Counts are skewed, so an interval reaches further up than down; and a very narrow one is held to the floor.
        unseen = np.maximum(_SKEW * _worth(rates, deviations), floor - 4 * np.sqrt(_variance(deviations)))
        by_name = [
            dict(zip(self._names, part, strict=True)) for part in (rates.tolist(), deviations.T, unseen.tolist())
        ]
        if notes["method"] == "cycles":
            rate, deviation = _ratio(plain[:, [layout.STARTED]], plain[:, layout.ELAPSED])
            for table, value in zip(by_name, (float(rate[0]), deviation[:, 0], 0.0), strict=True):
                table[CYCLES] = value
        return Sample(by_name[0], by_name[1], by_name[2], int(events), notes, unreduced)

    def _floor(self, plain: Floats, rates: Floats, deviations: Floats) -> Floats:
        """What would be added to each rate by a kind of event so rare that this sample could have missed it."""
        sums = plain.sum(axis=0)
        time = sums[layout.ELAPSED]
        each = np.maximum(np.abs(rates) / np.maximum(sums[self._counts], 1), _worth(rates, deviations))
        # Where no downtime was seen, an outage may last as long as any other, or until something else happens.
        between_events = 2 / (sums[layout.EVENTS] + sums[layout.STARTED])
        outage = 0.0 if self._is_never_down else each[self._is_downtime].max() or between_events
        return _MISSED * np.where(rates != 0, each, np.where(self._is_downtime, outage, 1 / time))

    def _candidates(self, plain: Floats) -> tuple[list[str], Floats]:
        """The controls with enough events behind them to be regressed on, and the sum of those of the lives."""
        found = {name: (plain[:, one.position], plain[:, one.events].sum()) for name, one in self._controls.items()}
        # Failures less their control are the hazard gathered. Unlike the count, it does not favour a lucky sample.
        lives: dict[str, Any] = {
            name: (sums, n - sums.sum()) for name, (sums, n) in found.items() if name.endswith("(life)")
        }
        if len(lives) > 2:
            lives["all lives"] = tuple(map(sum, zip(*lives.values(), strict=True)))
        # A control that lies far from its mean of 0 has missed its rare side, and a line through it would mislead.
        usable = {
            name: sums
            for name, (sums, events) in (found | lives).items()
            if self._use_controls and events >= _EVENTS_TO_TRUST and abs(sums.sum()) < 4 * sums.std() * len(sums) ** 0.5
        }
        return list(usable), np.array(list(usable.values())).reshape(len(usable), len(plain)).T


def _ratio(amounts: Floats, time: Floats) -> tuple[Floats, Floats]:
    groups, total = len(time), time.sum()
    rates = amounts.sum(axis=0) / total
    return rates, (amounts - np.outer(time, rates)) * math.sqrt(groups / max(groups - 1, 1)) / total


def _variance(deviations: Floats) -> Floats:
    return (deviations**2).sum(axis=0)


def _worth(rates: Floats, deviations: Floats) -> Floats:
    """What one event, or one burst of them, adds to each rate: variance over mean, as for any compound Poisson sum."""
    variance = _variance(deviations)
    return variance / np.maximum(np.maximum(np.abs(rates), np.sqrt(variance)), 1e-300)


def _choose_controls(controls: Floats, deviations: Floats) -> list[int]:
    """Forward selection. A control is taken only if it explains more of some rate than chance would among so many."""
    from scipy.special import betaincinv

    groups, count = controls.shape
    chosen: list[int] = []
    if not count:
        return chosen
    left, unexplained = controls - controls.mean(axis=0), deviations - deviations.mean(axis=0)
    least_left, least_unexplained = 1e-12 * _variance(controls), 1e-12 * _variance(deviations)
    while len(chosen) < groups // _GROUPS_PER_CONTROL:
        sizes = [
            np.where(_variance(x) > least, _variance(x), np.inf)
            for x, least in ((left, least_left), (unexplained, least_unexplained))
        ]
        shares = (left.T @ unexplained) ** 2 / sizes[0][:, None] / sizes[1]
        by_chance = betaincinv(0.5, (groups - len(chosen) - 2) / 2, 1 - 0.01 / shares.size)
        if shares.max() <= by_chance:
            break
        chosen.append(int(np.where(shares > by_chance, shares, 0).sum(axis=1).argmax()))
        direction = left[:, chosen[-1]] / math.sqrt(sizes[0][chosen[-1]])
        left, unexplained = (x - np.outer(direction, direction @ x) for x in (left, unexplained))
    return chosen


def _controlled(amounts: Floats, time: Floats, controls: Floats) -> tuple[Floats, Floats]:
    """Regress amounts and time on the controls, and take the ratio of the intercepts, where the controls are 0."""
    groups, count = controls.shape
    design = np.column_stack([np.ones(groups), controls / controls.std(axis=0)])
    solver = np.linalg.pinv(design)
    rates = (solver[0] @ amounts) / (solver[0] @ time)
    errors = amounts - np.outer(time, rates)
    residuals = errors - design @ (solver @ errors)
    return rates, residuals * np.linalg.norm(solver[0]) / math.sqrt(groups - count - 1) / (solver[0] @ time)
