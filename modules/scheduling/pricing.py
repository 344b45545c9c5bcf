"""The cheapest plan on a given calendar of visits: a shortest path for a part, branch and bound for shared removals."""

from typing import NamedTuple

import numpy as np

from modules.arrays import Bools, Floats, Ints
from modules.compiled import compiled
from modules.scheduling.problem import Part
from modules.scheduling.relaxation import Relaxation, Sharing, Wear, wear_of


class Paths(NamedTuple):
    """Each part's cheapest replacements if it were alone."""

    costs: Floats
    """Infinite for a part that cannot be served."""
    plan: Bools
    onward: Floats
    """[i, s, t]: the least that part i costs from step t on, if its specimen s is bought then."""


def cheapest_paths(wear: Wear, prices: Floats) -> Paths:
    count, steps = prices.shape
    paths = Paths(np.empty(count), np.empty((count, steps), dtype=bool), np.empty((*wear.lives.shape, steps)))
    _all_paths(wear, prices, np.arange(steps), *paths, np.empty((wear.lives.shape[1] + 1, steps), dtype=np.int64))
    return paths


def paths_within(wear: Wear, allowed: Bools) -> Bools | None:
    """The plan in which each part takes its cheapest path through the steps allowed it, if all have one."""
    paths = cheapest_paths(wear, np.where(allowed, wear.prices, np.inf))
    return paths.plan if np.isfinite(paths.costs).all() else None


class _Scratch(NamedTuple):
    fees: Floats
    """[node, visit]: 0 once the removal is paid for, infinite once it is ruled out."""
    node_bounds: Floats
    costs: Floats
    """Rows: a part's price where it can be reached, and its price with the fees on its cheapest route."""
    routes: Ints
    onward: Floats
    links: Ints
    chosen: Bools
    trail: Ints
    """The branches taken: node, visit, and 1 for ruled out or 0 for paid."""
    group_bounds: Floats


class Pricer:
    """Prices the calendars of one problem."""

    def __init__(self, relaxation: Relaxation, sharing: Sharing) -> None:
        problem = relaxation.problem
        nodes, (count, steps) = len(sharing.node_costs), relaxation.parts.prices.shape
        avoidable = Part("", problem.visit_costs, (steps, steps))
        removals = [relaxation.fictitious.get(node, avoidable) for node in range(nodes)]
        specimens = relaxation.parts.lives.shape[1]
        scratch = _Scratch(
            np.empty((nodes, steps)),
            np.empty(nodes),
            np.empty((2, steps)),
            np.empty(steps, dtype=np.int64),
            np.empty((specimens, steps)),
            np.empty((specimens + 1, steps), dtype=np.int64),
            np.empty((count + 1, steps), dtype=bool),
            np.empty((nodes * steps + 1, 3), dtype=np.int64),
            np.empty(len(sharing.group_starts) - 1),
        )
        removal_wear = wear_of(problem, removals, np.empty((0, 0)))
        self._data = (relaxation.parts, removal_wear, sharing, problem.discounted_visits, problem.discount, scratch)
        self._shape = (count, steps)

    def price(self, calendar: Ints, cutoff: float, effort: int) -> tuple[Bools | None, float]:
        """The best plan found below `cutoff`, and a bound on the calendar's cost.

        `effort` limits the work on each group: its branches times its parts times the visits.
        """
        chosen = np.zeros((self._shape[0], len(calendar)), dtype=bool)
        found, bound = _price(*self._data, calendar, cutoff, effort, chosen)
        if not found:
            return None, bound
        plan = np.zeros(self._shape, dtype=bool)
        plan[:, calendar] = chosen
        return plan, bound


@compiled
def _path(
    wear: Wear, i: int, times: Ints, horizon: int, costs: Floats, onward: Floats, links: Ints, chosen: Bools
) -> float:
    """The least cost of part i if replacing it at `times[k]` costs `costs[k]`. Marks its visits in `chosen`."""
    count, last, queue = len(times), wear.last[i], len(links) - 1
    for specimen in range(last, 0, -1):
        following = min(specimen + 1, last)
        head = tail = 0  # links[queue, head:tail] holds the visits in reach, from cheapest to dearest
        for k in range(count - 1, -1, -1):
            expiry = times[k] + wear.lives[i, specimen]
            if k + 1 < count:
                while tail > head and onward[following, links[queue, tail - 1]] > onward[following, k + 1]:
                    tail -= 1
                links[queue, tail] = k + 1
                tail += 1
            while tail > head and times[links[queue, head]] > expiry:
                head += 1
            best, link = (wear.credits[i] * (horizon - expiry) if expiry >= wear.ends[i] else np.inf), -1
            if tail > head and onward[following, links[queue, head]] < best:
                link = links[queue, head]
                best = onward[following, link]
            onward[specimen, k], links[specimen, k] = costs[k] + best, link
    expiry = wear.lives[i, 0]
    best, link = (wear.credits[i] * (horizon - expiry) if expiry >= wear.ends[i] else np.inf), -1
    for k in range(count - 1, -1, -1):
        chosen[k] = False
        if times[k] <= expiry and onward[1, k] < best:
            best, link = onward[1, k], k
    specimen = 1
    while link >= 0:
        chosen[link] = True
        link, specimen = links[specimen, link], min(specimen + 1, last)
    return best


@compiled
def _all_paths(
    wear: Wear, prices: Floats, times: Ints, costs: Floats, plan: Bools, onward: Floats, links: Ints
) -> None:
    for i in range(len(costs)):
        costs[i] = _path(wear, i, times, len(times) - 1, prices[i], onward[i], links, plan[i])


@compiled
def _bound(
    parts: Wear, removals: Wear, sharing: Sharing, scratch: _Scratch, group: int, times: Ints
) -> tuple[float, int, int]:
    """A bound on what a group has still to pay, and the node and visit to branch on (-1 if no fee is wanted).

    The bound adds the parts' prices and each removal as a fictitious part, except that the one part which gains
    most by it pays the true fees of its own routes.
    """
    fees, node_bounds, costs, routes, onward, links, chosen, _, _ = scratch
    horizon, spare = parts.prices.shape[1] - 1, chosen[len(chosen) - 1]
    bare, full = costs[0], costs[1]
    total = 0.0
    for position in range(sharing.group_node_starts[group], sharing.group_node_starts[group + 1]):
        node = sharing.group_nodes[position]
        node_bounds[node] = _path(removals, node, times, horizon, fees[node], onward, links, spare)
        total += node_bounds[node]
    gain, regret, branch_node, branch_visit = 0.0, -1.0, -1, -1
    for position in range(sharing.group_starts[group], sharing.group_starts[group + 1]):
        i = sharing.group_parts[position]
        for k in range(len(times)):
            least = np.inf
            for route in range(sharing.route_starts[i], sharing.route_starts[i + 1]):
                fee = 0.0
                for entry in range(sharing.route_node_starts[route], sharing.route_node_starts[route + 1]):
                    fee += fees[sharing.route_nodes[entry], k]
                if fee < least:
                    least, routes[k] = fee, route
            bare[k] = parts.prices[i, times[k]] if least < np.inf else np.inf
            full[k] = bare[k] + least
        alone = _path(parts, i, times, horizon, bare, onward, links, spare)
        total += alone
        if total == np.inf:
            return total, -1, -1
        extra = _path(parts, i, times, horizon, full, onward, links, chosen[i]) - alone
        counted = 0.0
        for entry in range(sharing.involved_starts[i], sharing.involved_starts[i + 1]):
            counted += node_bounds[sharing.involved_nodes[entry]]
        gain = max(gain, extra - counted)
        if extra > regret:
            dearest = 0.0
            for k in range(len(times)):
                if chosen[i, k]:
                    for entry in range(sharing.route_node_starts[routes[k]], sharing.route_node_starts[routes[k] + 1]):
                        node = sharing.route_nodes[entry]
                        if fees[node, k] > dearest:
                            dearest, regret, branch_node, branch_visit = fees[node, k], extra, node, k
    return total + gain, branch_node, branch_visit


@compiled
def _price(
    parts: Wear,
    removals: Wear,
    sharing: Sharing,
    visit_costs: Floats,
    discount: Floats,
    scratch: _Scratch,
    times: Ints,
    cutoff: float,
    effort: int,
    plan: Bools,
) -> tuple[bool, float]:
    """Whether a plan below `cutoff` was written to `plan`, and a bound on the cost of the calendar."""
    fees, trail, group_bounds = scratch.fees, scratch.trail, scratch.group_bounds
    total = 0.0
    for k in range(len(times)):
        total += visit_costs[times[k]]
        for node in range(len(fees)):
            fees[node, k] = sharing.node_costs[node] * discount[times[k]]
    for group in range(len(group_bounds)):
        group_bounds[group] = _bound(parts, removals, sharing, scratch, group, times)[0]
        total += group_bounds[group]
    proven = total
    for group in range(len(group_bounds)):
        if total >= cutoff:
            return False, proven
        root = group_bounds[group]
        best, found = cutoff - (total - root), False
        least, paid, depth, work = np.inf, 0.0, 0, 0
        while True:
            work += (len(times) + 1) * (sharing.group_starts[group + 1] - sharing.group_starts[group])
            if work > effort or best <= root:
                least = root
                break
            bound, node, k = _bound(parts, removals, sharing, scratch, group, times)
            bound += paid
            if bound < best and node >= 0:
                trail[depth, 0], trail[depth, 1], trail[depth, 2] = node, k, 0
                depth += 1
                paid += fees[node, k]
                fees[node, k] = 0.0
                continue
            least = min(least, bound)
            if bound < best:
                best, found = bound - 1e-13 * abs(bound), True
                for position in range(sharing.group_starts[group], sharing.group_starts[group + 1]):
                    i = sharing.group_parts[position]
                    for k in range(len(times)):
                        plan[i, k] = scratch.chosen[i, k]
            while depth > 0 and trail[depth - 1, 2] == 1:
                depth -= 1
                node, k = trail[depth, 0], trail[depth, 1]
                fees[node, k] = sharing.node_costs[node] * discount[times[k]]
            if depth == 0:
                break
            node, k = trail[depth - 1, 0], trail[depth - 1, 1]
            trail[depth - 1, 2] = 1
            paid -= sharing.node_costs[node] * discount[times[k]]
            fees[node, k] = np.inf
        proven += max(least - root, 0.0)
        if not found:
            return False, proven
        total += best - root
    return True, proven
