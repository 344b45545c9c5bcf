"""What a result says of each task, component, stock and resource, as formulas of the quantities."""

from modules.expressions import Apply, Call, Name, Node
from modules.simulation.quantities import WAITS, Quantities, component_failures, dropped_rate, task_rate

Figures = dict[str, dict[str, Node]]


def of_tasks(quantities: Quantities) -> Figures:
    """The parts of the wait are given where some task can wait."""
    parts = [*WAITS, "pause"] if any(task.can_wait for task in quantities.rules.tasks) else []
    return {
        name: {
            "rate": task_rate(name),
            "cost_rate": cost,
            "dropped_rate": dropped_rate(name),
            "wait": quantities.wait(name),
            **{part: quantities.wait(name, [part]) for part in parts},
        }
        for name, cost in quantities.task_costs.items()
    }


def of_components(quantities: Quantities) -> Figures:
    found: Figures = {}
    for name, cost in quantities.failure_costs.items():
        found[name] = {
            "failure_rate": component_failures(name),
            "unavailability": quantities.unavailability(name),
            "cost_rate": cost,
        }
        if quantities.rules.output is not None:
            found[name]["lost_output"] = quantities.per_system(Name(f"components.{name}.lost_output"))
    return found


def of_stocks(quantities: Quantities) -> Figures:
    found: Figures = {}
    for name, cost in quantities.stock_costs.items():
        words = ("stock", "backorders", "fill_rate", "rate")
        found[name] = {word: quantities.measure_of(Call(word, (Name(name),))) for word in words} | {"cost_rate": cost}
    return found


def of_resources(quantities: Quantities) -> Figures:
    """`utilization` passes 1 if much work runs on after the shift."""
    found: Figures = {}
    for name, size in quantities.rules.resources.items():
        busy, mean_size = Name(f"resources.{name}.busy"), Name(f"resources.{name}.size")
        size = mean_size if mean_size.name in quantities.columns else size
        found[name] = {"busy": busy, "size": size, "utilization": Apply("/", (busy, size))}
    return found
