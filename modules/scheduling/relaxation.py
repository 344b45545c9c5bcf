"""A problem as arrays for the compiled search, with dismantling relaxed so that only visits tie parts together."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from modules.arrays import Floats, Ints
from modules.scheduling.dismantling import dismantling_of
from modules.scheduling.problem import Layout, Part, Problem

NO_STEP = 2**40


class Wear(NamedTuple):
    """Parts in rows. `lives[i, 0]` is left in the fitted specimen, and `lives[i, last[i]]` repeats for ever."""

    prices: Floats
    lives: Ints
    last: Ints
    ends: Ints
    """The expiry that needs no further replacement."""
    credits: Floats
    """For each step by which the final expiry passes the horizon."""


class Sharing(NamedTuple):
    """Which removals parts can share. Each `*_starts` cuts the array after it into one run for each owner."""

    group_starts: Ints
    group_parts: Ints
    group_node_starts: Ints
    group_nodes: Ints
    route_starts: Ints
    """The routes of each part, as positions in `route_node_starts`."""
    route_node_starts: Ints
    route_nodes: Ints
    involved_starts: Ints
    involved_nodes: Ints
    """The nodes on each part's routes, the most widely shared first."""
    through_starts: Ints
    through_routes: Ints
    """For each entry of `involved_nodes`, the part's routes that pass it."""
    node_costs: Floats


class Access(NamedTuple):
    sharing: Sharing | None
    """None if the routes are too many to list."""
    private_costs: Floats
    """For each part, dismantling that can be added to its price."""
    behind: dict[int, list[int]]
    """For each costly node that parts may share, those that cannot avoid it."""


class Relaxation:
    """Each removal that several parts cannot avoid becomes a fictitious part, with the shortest life behind it.

    No plan costs less here than it really does, and it costs the same where parts share no removal.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.access = _access(problem.layout, problem.names)
        self.parts = wear_of(problem, problem.parts, problem.discounted_prices())
        costs = dismantling_of(problem.layout).costs
        behind = self.access.behind
        merged: dict[tuple[int, ...], tuple[Part, float]] = {}
        for node, members in behind.items():
            if len(members) > 1:
                part = _shortest_of(problem, members)
                key = (*part.lives, part.min_end_life)
                merged[key] = (part, costs[node] + merged.get(key, (part, 0.0))[1])
        own = self.parts.prices + np.outer(self.access.private_costs, problem.discount)
        shared = np.outer([cost for _, cost in merged.values()], problem.discount)
        shared[:, np.isinf(problem.visit_costs)] = np.inf
        self.wear = wear_of(problem, [*problem.parts, *(part for part, _ in merged.values())], np.vstack((own, shared)))
        prices = self.parts.prices[:, problem.open_steps]
        # Then it never pays to replace a part that would last until the next visit, unless to share a removal.
        self.waiting_pays = bool((self.parts.last == 1).all() and (prices[:, 1:] <= prices[:, :-1]).all())
        self.is_exact = not behind

    def next_no_dearer(self) -> Ints:
        """For each step, the next at which a visit costs no more: one with nothing due can be put off until then."""
        costs = self.problem.discounted_visits.tolist()
        found = np.full(len(costs), NO_STEP)
        waiting: list[int] = []
        for step, cost in enumerate(costs):
            while waiting and cost <= costs[waiting[-1]]:
                found[waiting.pop()] = step
            waiting.append(step)
        return found


def wear_of(problem: Problem, parts: Sequence[Part], prices: Floats) -> Wear:
    width = max((len(part.lives) for part in parts), default=2)
    lives = [part.lives + part.lives[-1:] * (width - len(part.lives)) for part in parts]
    return Wear(
        prices,
        np.array(lives, dtype=np.int64).reshape(-1, width),
        np.array([len(part.lives) - 1 for part in parts], dtype=np.int64),
        np.array([problem.horizon + part.min_end_life for part in parts], dtype=np.int64),
        np.array([problem.credit_per_step(part) for part in parts], dtype=float),
    )


def _shortest_of(problem: Problem, members: list[int]) -> Part:
    """A part that is served by any plan which serves all of these."""
    parts = [problem.parts[i] for i in members]
    shortest = min(parts, key=lambda part: (max(part.lives), -part.min_end_life))
    life = max(shortest.lives)
    first = [part.lives[0] for part in parts if part.lives[0] < problem.horizon + part.min_end_life]
    return Part("", shortest.prices, (min([life, *first]), life), shortest.min_end_life)


@lru_cache(maxsize=4)
def _access(layout: Layout, names: tuple[str, ...]) -> Access:
    graph = dismantling_of(layout)
    nodes = [graph.node[name] for name in names]
    groups = graph.groups(names)
    involved = [sorted(k for k in graph.involved[node] if graph.costs[k]) for node in nodes]
    group_nodes = [sorted({k for i in group for k in involved[i]}) for group in groups]
    private, behind = np.zeros(len(names)), {}
    for group, shared in zip(groups, group_nodes, strict=True):
        if len(group) == 1:
            private[group[0]] = graph.cost([names[group[0]]])
            continue
        for k in shared:
            behind[k] = [i for i in group if k in graph.unavoidable[nodes[i]]]
            if len(behind[k]) == 1:
                private[behind[k][0]] += graph.costs[k]
    if graph.routes is None:
        return Access(None, private, behind)
    routes = [graph.routes[node] for node in nodes]
    first_routes = np.cumsum([0, *map(len, routes)])
    users = Counter(k for costly in involved for k in costly)
    involved = [sorted(costly, key=lambda k: -users[k]) for costly in involved]
    through = [
        [first + number for number, route in enumerate(options) if k in route]
        for first, options, costly in zip(first_routes.tolist(), routes, involved, strict=False)
        for k in costly
    ]
    sharing = Sharing(
        *_runs(groups),
        *_runs(group_nodes),
        first_routes,
        *_runs([sorted(route) for options in routes for route in options]),
        *_runs(involved),
        *_runs(through),
        np.array(graph.costs, dtype=float),
    )
    return Access(sharing, private, behind)


def _runs(lists: list[list[int]]) -> tuple[Ints, Ints]:
    return np.cumsum([0, *map(len, lists)]), np.array([value for run in lists for value in run], dtype=np.int64)
