import numpy as np
import pytest

from modules.scheduling import dismantling
from modules.scheduling.problem import Item, Layout
from tests.modules.scheduling.brute_force import dismantling_costs, subsets
from tests.modules.scheduling.instances import tangle


@pytest.mark.parametrize("branches", [2000, 0], ids=["branching", "integer program"])
@pytest.mark.parametrize("seed", range(10))
def test_the_cheapest_dismantling_matches_brute_force(seed, branches, monkeypatch):
    monkeypatch.setattr(dismantling, "_MOST_BRANCHES", branches)
    layout = tangle(np.random.default_rng(seed), ["a", "b", "c"], covers=5)
    graph, costs = dismantling.Dismantling(layout), dismantling_costs(layout)
    for wanted in subsets("abc")[1:]:
        out = frozenset(graph.names[node] for node in graph.cheapest(wanted) if node < graph.item_count)
        assert costs[out] == graph.cost(wanted) == min(cost for out, cost in costs.items() if out >= set(wanted))


def test_a_priced_combination_is_taken_when_it_is_cheaper():
    prices = {"a_alone": 10, "b_alone": 10, "both": 14}
    items = {name: Item(removal_cost=cost) for name, cost in prices.items()}
    items |= {name: Item(after_any=(f"{name}_alone", "both")) for name in "ab"}
    graph = dismantling.Dismantling(Layout(items))
    assert (graph.cost("a"), graph.cost("ab")) == (10, 14)
