"""The ways to reach a part, and the cheapest way to reach several (Andréasson, section 3.3)."""

import math
from collections.abc import Iterable
from functools import cached_property, lru_cache
from graphlib import TopologicalSorter

from modules.scheduling.linear import LinearModel
from modules.scheduling.problem import Layout

Nodes = frozenset[int]

_MOST_BRANCHES = 300
_MOST_ROUTES = 64
_MOST_REMEMBERED = 50_000


class Dismantling:
    """A layout as a graph. Its nodes are the items and then the modules; a module precedes each of its items."""

    def __init__(self, layout: Layout) -> None:
        self.names = [*layout.items, *layout.modules]
        self.item_count = len(layout.items)
        self.node = {name: node for node, name in enumerate(layout.items)}
        module_node = {name: self.item_count + k for k, name in enumerate(layout.modules)}
        self.costs = [item.removal_cost for item in layout.items.values()] + list(layout.modules.values())
        self.after_all: list[list[int]] = [[] for _ in self.names]
        self.after_any: list[list[int]] = [[] for _ in self.names]
        for node, item in enumerate(layout.items.values()):
            self.after_all[node] = sorted({self.node[name] for name in item.after_all})
            self.after_any[node] = sorted({self.node[name] for name in item.after_any})
            if item.module is not None:
                self.after_all[node].append(module_node[item.module])
        self.is_free = not any(self.costs)
        links = {node: self.after_all[node] + self.after_any[node] for node in range(len(self.names))}
        self._order = list(TopologicalSorter(links).static_order())
        self._cheapest: dict[Nodes, Nodes] = {}

    @cached_property
    def unavoidable(self) -> list[Nodes]:
        """For each node, what is out whenever it is, itself included."""
        found: list[Nodes] = [frozenset()] * len(self.names)
        for node in self._order:
            choices = [found[other] for other in self.after_any[node]]
            common = frozenset.intersection(*choices) if choices else frozenset()
            found[node] = common.union({node}, *(found[other] for other in self.after_all[node]))
        return found

    @cached_property
    def involved(self) -> list[Nodes]:
        """For each node, all that some way to it takes out."""
        found: list[Nodes] = [frozenset()] * len(self.names)
        for node in self._order:
            found[node] = frozenset({node}).union(*(found[k] for k in self.after_all[node] + self.after_any[node]))
        return found

    @cached_property
    def routes(self) -> list[list[Nodes]] | None:
        """For each node, the minimal sets of costly nodes that get it out. None if there are too many to list."""
        found: list[list[Nodes]] = [[] for _ in self.names]
        for node in self._order:
            routes = [frozenset({node} if self.costs[node] else ())]
            stages = [found[other] for other in self.after_all[node]]
            if self.after_any[node]:
                stages.append([route for other in self.after_any[node] for route in found[other]])
            for stage in stages:
                if len(routes) * len(stage) > 16 * _MOST_ROUTES:
                    return None
                routes = _minimal(route | more for route in routes for more in stage)
            if len(routes) > _MOST_ROUTES:
                return None
            found[node] = routes
        return found

    def groups(self, names: Iterable[str]) -> list[list[int]]:
        """Positions in `names`, gathered so that no two groups can share a costly removal."""
        groups: list[tuple[set[int], list[int]]] = []
        for position, name in enumerate(names):
            nodes, members = {k for k in self.involved[self.node[name]] if self.costs[k]}, [position]
            for group in [group for group in groups if not nodes.isdisjoint(group[0])] if nodes else ():
                groups.remove(group)
                nodes |= group[0]
                members += group[1]
            groups.append((nodes, members))
        return [sorted(members) for _, members in groups]

    def cheapest(self, names: Iterable[str]) -> Nodes:
        """The cheapest set of nodes to take out that holds these items."""
        wanted = frozenset(self.node[name] for name in names)
        if wanted not in self._cheapest:
            if len(self._cheapest) >= _MOST_REMEMBERED:
                self._cheapest.clear()
            start = frozenset().union(*(self.unavoidable[node] for node in wanted))
            found = self._by_branching(start)
            self._cheapest[wanted] = self._by_integer_program(start) if found is None else found
        return self._cheapest[wanted]

    def cost(self, names: Iterable[str]) -> float:
        return 0.0 if self.is_free else self._price(self.cheapest(names))

    def constrain(self, model: LinearModel, column: dict[int, int]) -> None:
        """Add the order of removal to a model in which `column[node]` is 1 if the node is out."""
        for node, own in column.items():
            for choices in [[other] for other in self.after_all[node]] + [self.after_any[node]]:
                if choices:
                    model.at_most([own], [column[other] for other in choices])

    def _price(self, nodes: Nodes) -> float:
        return sum(self.costs[node] for node in nodes)

    def _blocked(self, out: Nodes) -> int | None:
        """A node that is out though none of its alternatives is."""
        return next((node for node in out if self.after_any[node] and out.isdisjoint(self.after_any[node])), None)

    def _by_branching(self, start: Nodes) -> Nodes | None:
        best, least = start, math.inf
        pending = [start]
        for _ in range(_MOST_BRANCHES):
            if not pending:
                return best
            out = pending.pop()
            if (price := self._price(out)) >= least:
                continue
            if (node := self._blocked(out)) is None:
                best, least = out, price
            else:
                options = [out | self.unavoidable[other] for other in self.after_any[node]]
                pending += sorted(options, key=lambda nodes: (self._price(nodes), len(nodes)), reverse=True)
        return None

    def _by_integer_program(self, start: Nodes) -> Nodes:
        model = LinearModel()
        nodes = sorted(frozenset().union(*(self.involved[node] for node in start)))
        column = dict(zip(nodes, model.columns([self.costs[node] for node in nodes], binary=True), strict=True))
        self.constrain(model, column)
        for node in start:
            model.at_least([column[node]], 1)
        values = model.solve().values
        assert values is not None
        out = start
        while (blocked := self._blocked(out)) is not None:  # leaves out what is free but serves nothing
            out |= self.unavoidable[max(self.after_any[blocked], key=lambda other: values[column[other]])]
        return out


@lru_cache(maxsize=4)
def dismantling_of(layout: Layout) -> Dismantling:
    return Dismantling(layout)


def _minimal(sets: Iterable[Nodes]) -> list[Nodes]:
    kept: list[Nodes] = []
    for candidate in sorted(set(sets), key=lambda nodes: (len(nodes), sorted(nodes))):
        if not any(smaller <= candidate for smaller in kept):
            kept.append(candidate)
    return kept
