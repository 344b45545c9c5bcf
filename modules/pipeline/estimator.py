"""From the totals of independent groups to a `Sample`: ratio estimates, control variates, and forced failures."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from modules.arrays import Floats
from modules.pipeline.sample import Notes, Sample
from modules.pipeline.unseen import WELL_SEEN, Unseen
from modules.simulation import layout
from modules.simulation.quantities import CYCLES, Quantities
from modules.simulation.review import Review

_SKEW = 2.2  # a count of n has an upper 97.5 % limit near n + 2 sqrt(n) + 2.2
_GROUPS_PER_CONTROL = 6
_ROUNDING = 1e-9


class Estimator:
    def __init__(self, review: Review, quantities: Quantities, use_controls: bool) -> None:
        self._is_random, self._use_controls = review.is_random, use_controls
        self._unseen = Unseen(review, quantities)
        self._names = list(quantities.columns)
        self._positions = [column.position for column in quantities.columns.values()]
        self._is_amount = np.array([column.kind == "amount" for column in quantities.columns.values()])
        self._controls = quantities.controls

    def sample(self, totals: Floats, events: float, notes: Notes, outages: Floats) -> Sample:
        """`totals` is by group, plain or weighted, and column. `outages` is as for `Unseen`."""
        plain, sums = totals[:, 0], totals[:, 0].sum(axis=0)
        amounts, time = plain[:, self._positions], plain[:, layout.ELAPSED]
        rates, deviations = _ratio(amounts, time)
        floor = self._unseen.floor(sums, rates, _worth(rates, deviations), outages)
        floor *= self._is_random and not notes.ends_down
        bias = self._unseen.bias(notes.unsettled, sums, rates, outages)
        notes = replace(
            notes, unseen_chances=self._unseen.chances(totals[:, -1]), unseen_shortages=self._unseen.shortages(sums)
        )
        unreduced = self._as_sample(plain, rates, deviations, floor, bias, events, notes)
        is_starved = np.abs(rates) <= WELL_SEEN * _worth(rates, deviations)
        is_covered = np.zeros(len(rates), bool)  # where nothing can have gone unseen
        names, controls = self._candidates(plain)
        chosen = _choose_controls(controls, deviations)
        if chosen:
            controlled, smaller = _controlled(amounts, time, controls[:, chosen])
            helps = _variance(smaller) < 0.8 * _variance(deviations)
            rates, deviations = np.where(helps, controlled, rates), np.where(helps, smaller, deviations)
            is_covered = self._unseen.complete(sums, helps)
        if totals.shape[1] > 1:
            weighted, spread = _ratio(totals[:, 1, self._positions], time)
            # Weights that happened to miss their heavy tail look precise, but disagree with the plain estimate.
            agrees = np.abs(weighted - rates) <= 4 * np.sqrt(_variance(deviations) + _variance(spread)) + 2 * floor
            # Forcing reaches the failure of every component, so it also wins where plain simulation rests on its floor.
            plain_variance = np.maximum(_variance(deviations), np.where(is_covered, 0.0, floor / 2) ** 2)
            better = (weighted != 0) & agrees & (is_starved | (_variance(spread) < plain_variance))
            rates, deviations = np.where(better, weighted, rates), np.where(better, spread, deviations)
            is_covered |= better & (not self._unseen.is_beyond_forcing(sums))
        if not notes.unseen_chances:  # which neither controls nor forcing reach
            floor = np.where(is_covered, _ROUNDING * np.abs(rates), floor)
        rates = np.where(self._is_amount, rates, np.maximum(rates, 0))
        notes = replace(notes, controls=tuple(names[index] for index in chosen))
        return replace(self._as_sample(plain, rates, deviations, floor, bias, events, notes), plain=unreduced)

    def bias_alone(self, sample: Sample, totals: Floats, outages: Floats) -> Sample:
        """The sample as endless effort would leave it: with no doubt but that of its unsettled components."""
        rates = np.array([sample.rates[name] for name in self._names])
        bias = self._unseen.bias(sample.notes.unsettled, totals[:, 0].sum(axis=0), rates, outages)
        deviations = {name: 0 * errors for name, errors in sample.deviations.items()}
        return replace(sample, deviations=deviations, unseen=dict(zip(self._names, bias.tolist(), strict=True)))

    def _as_sample(
        self, plain: Floats, rates: Floats, deviations: Floats, floor: Floats, bias: Floats, events: float, notes: Notes
    ) -> Sample:
        # Counts are skewed, so an interval reaches further up than down; and a very narrow one is held to the floor.
        unseen = np.maximum(_SKEW * _worth(rates, deviations), floor - 4 * np.sqrt(_variance(deviations))) + bias
        by_name = [
            dict(zip(self._names, part, strict=True)) for part in (rates.tolist(), deviations.T, unseen.tolist())
        ]
        if notes.method == "cycles":
            rate, deviation = _ratio(plain[:, [layout.STARTED]], plain[:, layout.ELAPSED])
            for table, value in zip(by_name, (float(rate[0]), deviation[:, 0], 0.0), strict=True):
                table[CYCLES] = value
        return Sample(by_name[0], by_name[1], by_name[2], int(events), notes)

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
            if self._use_controls and events >= WELL_SEEN and abs(sums.sum()) < 4 * sums.std() * len(sums) ** 0.5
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
