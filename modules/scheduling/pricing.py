"""The cheapest plan on a given calendar of visits: a shortest path for a part, branch and bound for shared removals."""

from typing import NamedTuple

import numpy as np

from modules.arrays import Bools, Floats, Ints
from modules.compiled import compiled
from modules.scheduling.relaxation import Relaxation, Sharing, Wear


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
    unclaimed: Floats
    spare: Floats
    """By route: the fees beyond those that its part must claim."""
    costs: Floats
    so_far: Floats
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
        specimens = relaxation.parts.lives.shape[1]
        scratch = _Scratch(
            fees=np.empty((nodes, steps)),
            unclaimed=np.empty((nodes, steps)),
            spare=np.empty(len(sharing.route_node_starts)),
            costs=np.empty(steps),
            so_far=np.empty((specimens, steps)),
            onward=np.empty((specimens, steps)),
            links=np.empty((specimens + 1, steps), dtype=np.int64),
            chosen=np.empty((count, steps), dtype=bool),
            trail=np.empty((nodes * steps + 1, 3), dtype=np.int64),
            group_bounds=np.empty(len(sharing.group_starts) - 1),
        )
        # The bound is best if the parts that are replaced most often claim their fees first.
        groups = np.repeat(np.arange(len(scratch.group_bounds)), np.diff(sharing.group_starts))
        order = np.lexsort((relaxation.parts.lives[sharing.group_parts, 1], groups))
        sharing = sharing._replace(group_parts=sharing.group_parts[order])
        self._data = (relaxation.parts, sharing, problem.discounted_visits, problem.discount, scratch)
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
def _reach(sharing: Sharing, i: int, fees: Floats, k: int) -> tuple[float, int]:
    """The fees on part i's cheapest route at visit k, and that route."""
    least, cheapest = np.inf, -1
    for route in range(sharing.route_starts[i], sharing.route_starts[i + 1]):
        fee = 0.0
        for entry in range(sharing.route_node_starts[route], sharing.route_node_starts[route + 1]):
            fee += fees[sharing.route_nodes[entry], k]
        if fee < least:
            least, cheapest = fee, route
    return least, cheapest


@compiled
def _charge(sharing: Sharing, i: int, k: int, amount: float, unclaimed: Floats, spare: Floats) -> None:
    """Claim just enough of the fees at visit k that each route of part i costs `amount`, sparing shared nodes."""
    first, last = sharing.route_starts[i], sharing.route_starts[i + 1]
    for route in range(first, last):
        spare[route] = -amount
        for entry in range(sharing.route_node_starts[route], sharing.route_node_starts[route + 1]):
            spare[route] += unclaimed[sharing.route_nodes[entry], k]
    for position in range(sharing.involved_starts[i], sharing.involved_starts[i + 1]):
        node = sharing.involved_nodes[position]
        left = unclaimed[node, k]
        if 0 < left < np.inf:
            for entry in range(sharing.through_starts[position], sharing.through_starts[position + 1]):
                left = min(left, spare[sharing.through_routes[entry]])
            left = unclaimed[node, k] = max(left, 0.0)
            for entry in range(sharing.through_starts[position], sharing.through_starts[position + 1]):
                spare[sharing.through_routes[entry]] -= left


@compiled
def _bound(parts: Wear, sharing: Sharing, scratch: _Scratch, group: int, times: Ints) -> float:
    """A bound on what a group has still to pay, by dual ascent.

    Each part in turn takes its cheapest path under the fees not yet claimed, and claims no more of them than it
    takes to keep every other path as dear.
    """
    unclaimed, costs, onward, so_far = scratch.unclaimed, scratch.costs, scratch.onward, scratch.so_far
    horizon, total = parts.prices.shape[1] - 1, 0.0
    for position in range(sharing.group_node_starts[group], sharing.group_node_starts[group + 1]):
        node = sharing.group_nodes[position]
        for k in range(len(times)):
            unclaimed[node, k] = scratch.fees[node, k]
    for position in range(sharing.group_starts[group], sharing.group_starts[group + 1]):
        i = sharing.group_parts[position]
        for k in range(len(times)):
            costs[k] = parts.prices[i, times[k]] + _reach(sharing, i, unclaimed, k)[0]
        least = _path(parts, i, times, horizon, costs, onward, scratch.links, scratch.chosen[i])
        total += least
        if least == np.inf:
            break
        last = parts.last[i]
        for k in range(len(times)):
            for specimen in range(1, last + 1):
                so_far[specimen, k] = np.inf
            if times[k] <= parts.lives[i, 0]:
                so_far[1, k] = 0.0
            for specimen in range(1, last + 1):
                following, before = min(specimen + 1, last), k - 1
                while before >= 0 and times[before] + parts.lives[i, specimen] >= times[k]:
                    so_far[following, k] = min(so_far[following, k], so_far[specimen, before])
                    before -= 1
            slack, price = np.inf, parts.prices[i, times[k]]
            for specimen in range(1, last + 1):
                slack = min(slack, so_far[specimen, k] + onward[specimen, k] - least)
            if costs[k] < np.inf:
                costs[k] = max(price, costs[k] - slack)
                if costs[k] > price:
                    _charge(sharing, i, k, costs[k] - price, unclaimed, scratch.spare)
            for specimen in range(1, last + 1):
                so_far[specimen, k] += costs[k]
    return total


@compiled
def _branch(parts: Wear, sharing: Sharing, scratch: _Scratch, group: int, times: Ints) -> tuple[int, int, float]:
    """The node and visit to branch on: the dearest fee of the part that would pay most by itself.

    If no part wants an unpaid removal, the node is -1, and `scratch.chosen` is the best plan, whose price follows.
    """
    fees, costs, chosen = scratch.fees, scratch.costs, scratch.chosen
    horizon, total = parts.prices.shape[1] - 1, 0.0
    most, branch_node, branch_visit = 0.0, -1, -1
    for position in range(sharing.group_starts[group], sharing.group_starts[group + 1]):
        i = sharing.group_parts[position]
        for k in range(len(times)):
            costs[k] = parts.prices[i, times[k]] + _reach(sharing, i, fees, k)[0]
        total += _path(parts, i, times, horizon, costs, scratch.onward, scratch.links, chosen[i])
        owed, dearest, dearest_node, dearest_visit = 0.0, 0.0, -1, -1
        for k in range(len(times)):
            if chosen[i, k]:
                fee, route = _reach(sharing, i, fees, k)
                owed += fee
                for entry in range(sharing.route_node_starts[route], sharing.route_node_starts[route + 1]):
                    node = sharing.route_nodes[entry]
                    if fees[node, k] > dearest:
                        dearest, dearest_node, dearest_visit = fees[node, k], node, k
        if owed > most:
            most, branch_node, branch_visit = owed, dearest_node, dearest_visit
    return branch_node, branch_visit, total


@compiled
def _price(
    parts: Wear,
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
        group_bounds[group] = _bound(parts, sharing, scratch, group, times)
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
            bound = paid + _bound(parts, sharing, scratch, group, times)
            if bound < best:
                node, k, prices = _branch(parts, sharing, scratch, group, times)
                if node >= 0:
                    trail[depth, 0], trail[depth, 1], trail[depth, 2] = node, k, 0
                    depth += 1
                    paid += fees[node, k]
                    fees[node, k] = 0.0
                    continue
                bound = paid + prices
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
