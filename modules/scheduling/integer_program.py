"""The integer program of Andréasson's sections 4.3 to 4.8, on HiGHS.

Only visits and removals are binary. Given those, each part's best replacements are a shortest path, which is
how the plan is read.
"""

import time

import numpy as np

from modules.arrays import Bools, Floats, Ints
from modules.scheduling.dismantling import dismantling_of
from modules.scheduling.linear import LinearModel
from modules.scheduling.plans import Incumbent, replaced_at
from modules.scheduling.pricing import paths_within
from modules.scheduling.problem import Part, Problem
from modules.scheduling.relaxation import wear_of
from modules.scheduling.sizes import has_windows


class IntegerProgram:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._graph = problem, dismantling_of(problem.layout)
        self._model = model = LinearModel()
        self._wear = wear_of(problem, problem.parts, problem.discounted_prices())
        self._visit = model.columns(problem.discounted_visits, binary=True)
        self._replace = model.columns(self._wear.prices)
        self._out = self._add_dismantling()
        self._reached = np.array([self._out.get(self._graph.node[name], self._visit) for name in problem.names])
        for replaced, reached in zip(self._replace.ravel(), self._reached.ravel(), strict=True):
            model.at_most([replaced], [reached])
        for part, replaced in zip(problem.parts, self._replace, strict=True):
            (self._add_windows if has_windows(part) else self._add_paths)(part, replaced)

    def tighten(self, best: Incumbent, deadline: float, rounds: int = 3) -> None:
        """Add the cuts of type (6.28) that the linear relaxation violates most."""
        for _ in range(rounds):
            outcome = self._model.solve(deadline - time.monotonic(), relaxed=True)
            best.raise_bound(outcome.bound)
            if outcome.values is None or best.is_proven or not self._add_cuts(outcome.values):
                return

    def improve(self, best: Incumbent, deadline: float) -> float:
        """Solve from the best plan known. Returns the bound that the program reached by itself."""
        start = None if best.plan is None else self._binaries(best.plan)
        outcome = self._model.solve(deadline - time.monotonic(), 0.9 * best.gap, start=start)
        if outcome.values is not None:
            best.offer(paths_within(self._wear, outcome.values[self._reached] > 0.5))
        # A bound within the solver's own tolerance of the cost is a proof.
        best.raise_bound(best.cost if abs(outcome.bound - best.cost) <= 1e-8 * abs(best.cost) else outcome.bound)
        return outcome.bound

    def _add_dismantling(self) -> dict[int, Ints]:
        """The columns, by node and step, that say what is out."""
        graph, model, problem = self._graph, self._model, self._problem
        if graph.is_free:
            return {}
        nodes = sorted(frozenset().union(*(graph.involved[graph.node[name]] for name in problem.names)))
        out = {node: model.columns(graph.costs[node] * problem.discount, binary=True) for node in nodes}
        for step, visit in enumerate(self._visit):
            graph.constrain(model, {node: columns[step] for node, columns in out.items()})
            for node in nodes:
                if not graph.after_all[node]:
                    model.at_most([out[node][step]], [visit])
        return out

    def _add_windows(self, part: Part, replaced: Ints) -> None:
        (left, life), end = part.lives, self._problem.horizon + part.min_end_life
        if left < end:
            self._model.at_least(replaced[: left + 1], 1)
        for first in range(1, end - life + 1):
            self._model.at_least(replaced[first : first + life], 1)

    def _add_paths(self, part: Part, replaced: Ints) -> None:
        """One unit of flow through the nodes (specimen, step fitted). The last arc carries the end value."""
        model, horizon, last = self._model, self._problem.horizon, len(part.lives) - 1
        arriving: dict[tuple[int, int], list[int]] = {
            (specimen, step): [] for specimen in range(1, last + 1) for step in range(horizon + 1)
        }

        def leaving(specimen: int, earliest: int, expiry: int) -> list[int]:
            steps = range(earliest, min(expiry, horizon) + 1)
            arcs = model.columns(np.zeros(len(steps))).tolist()
            for step, arc in zip(steps, arcs, strict=True):
                arriving[min(specimen + 1, last), step].append(arc)
            if expiry >= horizon + part.min_end_life:
                arcs += model.columns([self._problem.credit_per_step(part) * (horizon - expiry)]).tolist()
            return arcs

        model.equal(leaving(0, 0, part.lives[0]), plus=1)
        for (specimen, step), arcs in arriving.items():
            model.equal(leaving(specimen, step + 1, step + part.lives[specimen]), arcs)
        for step, column in enumerate(replaced):
            model.equal([column], [arc for specimen in range(1, last + 1) for arc in arriving[specimen, step]])

    def _add_cuts(self, values: Floats) -> bool:
        """In a window of part q, a part p of over half its life needs two visits, or both share one in the middle."""
        horizon = self._problem.horizon
        lives = {i: part.lives[1] for i, part in enumerate(self._problem.parts) if has_windows(part)}
        sums = np.cumsum(values[np.vstack((self._replace, self._visit))], axis=1)
        violated = []
        for q, long in lives.items():
            before = np.arange(max(horizon - long, 0))  # the step before each window
            for p, short in lives.items():
                if short < long < 2 * short and before.size:
                    inside = sums[p] + sums[q] - sums[-1]
                    total = sums[-1, before + long] - sums[-1, before]
                    total += inside[before + short] - inside[before + long - short]
                    if total.min() < 1.99:
                        violated.append((total.min(), p, q, int(total.argmin()) + 1))
        for _, p, q, first in sorted(violated)[: 2 * horizon]:
            start, stop, end = first + lives[q] - lives[p], first + lives[p], first + lives[q]
            middle = self._replace[[p, q], start:stop].ravel()
            self._model.at_least(np.concatenate((self._visit[first:start], middle, self._visit[stop:end])), 2)
        return bool(violated)

    def _binaries(self, plan: Bools) -> dict[int, float]:
        values = dict(zip(self._visit.tolist(), plan.any(axis=0).astype(float).tolist(), strict=True))
        for step in range(plan.shape[1] if self._out else 0):
            out = self._graph.cheapest(replaced_at(self._problem, plan, step))
            values |= {int(columns[step]): float(node in out) for node, columns in self._out.items()}
        return values
