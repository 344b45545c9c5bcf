"""The search over visit times, in rounds of growing effort, so that it can stop at any time with a true bound."""

import math
import time
from collections.abc import Iterator
from functools import cache

import numpy as np

from modules.arrays import Ints
from modules.scheduling.calendars import Listing, bounds_ahead, can_list
from modules.scheduling.labels import Beam, widest_beam
from modules.scheduling.plans import ROUNDING, Incumbent, Solution
from modules.scheduling.pricing import Pricer, paths_within
from modules.scheduling.problem import Item, Layout, Part, Problem
from modules.scheduling.relaxation import Relaxation
from modules.scheduling.shares import Shares

_FIRST_WIDTH = 24
_FIRST_WORK = 200_000_000  # a very large problem starts narrower, so that it has a good plan early
_GROWTH = 4
_ASCENTS = (0, 60, 120, 240, 480)  # steps of the bound's ascent before each of the first beams
_GUIDING_BEAMS = 4  # where the beam proves nothing, it only suggests calendars
_SUGGESTIONS = 30
_QUICK, _THOROUGH = 200_000, 10_000_000  # effort in pricing a calendar


class Search:
    """Improves an incumbent whose problem has a plan."""

    def __init__(self, relaxation: Relaxation, shares: Shares, best: Incumbent) -> None:
        self._relaxation, self._shares, self._best = relaxation, shares, best
        sharing = relaxation.access.sharing
        self._pricer = None if sharing is None or relaxation.is_exact else Pricer(relaxation, sharing)
        self._rounds = self._all_rounds()

    def run(self, deadline: float) -> bool:
        """Carry on until the proof or the deadline. False if there is nothing more that the search can try."""
        while not self._best.is_proven and time.monotonic() < deadline:
            if next(self._rounds, "end") == "end":
                return False
        return True

    def try_calendar(self, calendar: Ints, effort: int = _QUICK) -> float:
        """Offer the best plan on these visits, and return a bound on its cost."""
        if self._pricer is None:
            cost = self._try_apart(calendar)
            return cost if self._relaxation.is_exact else -math.inf
        plan, bound = self._pricer.price(calendar, self._best.cutoff, effort)
        self._best.offer(plan)
        return bound

    def _try_apart(self, calendar: Ints) -> float:
        """Offer the plan in which each part chooses among these visits by itself, and return its cost."""
        problem = self._best.problem
        allowed = np.zeros(problem.horizon + 1, dtype=bool)
        allowed[calendar] = True
        plan = paths_within(self._relaxation.wear, allowed)
        return self._best.offer(None if plan is None else plan[: len(problem.parts)])

    def _all_rounds(self) -> Iterator[None]:
        relaxation = self._relaxation
        beams_prove = relaxation.is_exact and relaxation.waiting_pays
        lists = not beams_prove and can_list(relaxation.wear) and (relaxation.is_exact or self._pricer is not None)
        wear = relaxation.wear
        work = wear.prices.size * min(int(wear.lives[:, 1].min()), wear.prices.shape[1])  # for each label of width
        width, widest = max(min(_FIRST_WIDTH, _FIRST_WORK // work), 1), widest_beam(wear)
        for number in range(_GUIDING_BEAMS if lists else 100):
            for _ in range(_ASCENTS[number] if number < len(_ASCENTS) else 0):
                self._shares.ascend()
                self._best.raise_bound(self._shares.bound)
                yield
            beam = Beam(relaxation, self._shares.paths.onward, min(width, widest), self._best.cutoff)
            while not beam.is_done:
                beam.advance()
                yield
            if relaxation.waiting_pays:
                self._best.raise_bound(beam.bound)
            if calendars := beam.calendars(_SUGGESTIONS):
                self._try_apart(calendars[0])
            if not beams_prove:
                for calendar in calendars:
                    yield
                    self.try_calendar(calendar)
                yield from self._polish()
            if width >= widest or not (beam.overflowed or number == 0):
                break
            del beam
            width *= _GROWTH
        if lists:
            yield from self._list_calendars()

    def _polish(self) -> Iterator[None]:
        """Move, drop and add visits for as long as that helps."""
        before = math.inf
        while self._best.cost < before and self._best.plan is not None:
            before = self._best.cost
            for calendar in _neighbours(np.flatnonzero(self._best.plan.any(axis=0)), self._best.problem.horizon):
                self.try_calendar(calendar)
                yield
                if self._best.cost < before:
                    break

    def _list_calendars(self) -> Iterator[None]:
        """Price every calendar that the relaxation cannot rule out, in bands of rising relaxed cost."""
        best = self._best
        ahead = bounds_ahead(self._relaxation.wear, self._shares.paths.onward)
        priced = self.try_calendar(np.empty(0, dtype=np.int64))  # the least bound of the calendars priced
        low, high, band, work = -math.inf, best.bound, (best.cost - best.bound) / 8, 0
        while low < best.cutoff:
            high += band
            listing = Listing(self._relaxation, ahead, low - ROUNDING * abs(low), min(high, best.cutoff))
            while not listing.is_done:
                for calendar in listing.next_batch():
                    priced = min(priced, self.try_calendar(calendar, _THOROUGH))
                    yield
                listing.high = min(high, best.cutoff)
                yield
            best.raise_bound(min(priced, listing.set_aside))
            band *= 2 if listing.work < 2 * work else 0.7 if listing.work > 8 * work > 0 else 1
            low, work = high, max(listing.work, 100_000)


@cache
def compile_search() -> None:
    """Compile or load the inner loops now, so that no time limit pays for it."""
    layout = Layout(dict.fromkeys("ab", Item("module")), {"module": 1.0})
    problem = Problem([Part(name, np.ones(3), (1, 1)) for name in layout.items], np.ones(3), layout)
    relaxation = Relaxation(problem)
    shares = Shares(relaxation.wear, problem.discounted_visits)
    Beam(relaxation, shares.paths.onward, 1, math.inf).advance()
    Listing(relaxation, bounds_ahead(relaxation.wear, shares.paths.onward), 0.0, 0.0).next_batch()
    Search(relaxation, shares, Incumbent(problem, 0.0, Solution())).try_calendar(np.arange(3))


def _neighbours(calendar: Ints, horizon: int) -> Iterator[Ints]:
    def changes() -> Iterator[Ints]:
        positions = np.arange(len(calendar))
        for k in positions:
            yield np.delete(calendar, k)
            for shift in (1, -1, 2, -2, 3, -3):
                yield calendar + shift * (positions == k)
                yield calendar + shift * (positions >= k)
        for step in range(horizon + 1):
            yield np.append(calendar, step)

    return (np.unique(changed.clip(0, horizon)) for changed in changes())
