"""Telling the parameters that change a simulation from those that only price its results."""

from dataclasses import replace

from modules.expressions import names_in
from modules.simulation.prices import split_cost
from modules.simulation.rules import ZERO, Rules


def simulated_names(rules: Rules) -> set[str]:
    """The parameters and variables that some simulated quantity depends on."""
    unpriced = replace(
        rules,
        components=tuple(replace(component, failure_cost=ZERO) for component in rules.components),
        tasks=tuple(replace(task, cost=ZERO) for task in rules.tasks),
        downtime_cost=ZERO,
    )
    amounts = [amount for task in rules.tasks for amount in split_cost(task.cost)]
    return rules.parameters.behind(names_in(*unpriced.formulas(), *amounts))
