"""All that the words, tables and charts of a policy study are made from."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from framework.kinds.policy.mapping import predictor_of
from framework.kinds.policy.phrases import amount
from framework.kinds.policy.predictor import Predictor
from framework.kinds.policy.solution import Solution
from modules.expressions import Node, Values, evaluate, names_in
from modules.pipeline.verdicts import Verdict
from modules.problem.statement import Constraint, Objective, Problem
from modules.sensitivity.landscape import Landscape
from modules.sensitivity.regret import Consequences
from modules.simulation.measures import MEASURES
from modules.simulation.rules import Rules

Entry = dict[str, float]
"""`value`, `low` and `high`, as in result.json."""


@dataclass(frozen=True)
class Limit:
    """A constraint as people read it: something measured, which must be at most or at least its bound."""

    constraint: Constraint
    label: str
    at_most: bool
    value: Entry
    bound: float
    verdict: Verdict
    binds: bool

    @property
    def holds(self) -> bool:
        return self.verdict != "broken"

    @property
    def shown(self) -> str:
        """Its value, with enough digits to show which side of the bound a simulated one is on."""
        for digits in range(4, 8):
            text = amount(self.label, self.value["value"], digits)
            if not self.is_simulated or text != amount(self.label, self.bound, digits):
                break
        return text

    @property
    def is_simulated(self) -> bool:
        return self.value["low"] < self.value["high"]

    @property
    def formulas(self) -> tuple[Node, Node]:
        """What is measured, and its bound."""
        sides = (self.constraint.smaller, self.constraint.larger)
        return sides if self.at_most else (sides[1], sides[0])


@dataclass(frozen=True)
class Answer:
    solution: Solution
    landscape: Landscape
    values: dict[str, Any]
    """The kind's keys of result.json."""
    cases: dict[str, Consequences] = field(default_factory=dict)
    """Behind `sensitivity` and `life_uncertainty`, where the study has them."""

    @property
    def problem(self) -> Problem:
        return self.solution.model.problem

    @property
    def rules(self) -> Rules:
        return self.solution.model.rules

    @property
    def objective(self) -> Objective:
        return self.problem.objectives[0]

    @property
    def free(self) -> list[str]:
        """The variables that were chosen."""
        return [source.name for source in self.landscape.space.inputs]

    def value_of(self, formula: Node) -> float:
        """A formula of parameters and variables, at the chosen policy."""
        return float(evaluate(formula, self._constants))

    def names_of(self, components: Collection[str]) -> list[str]:
        """With an equipment table's name in place of all its rows."""
        tables, given = {one.name: one.row.table for one in self.rules.components if one.row}, set(components)
        in_part = {table for name, table in tables.items() if name not in given}
        whole = {name: table for name, table in tables.items() if table not in in_part}
        return list(dict.fromkeys(whole.get(name, name) for name in components))

    @cached_property
    def _constants(self) -> Values:
        return self.problem.values(self.solution.outcome.best.point)

    @cached_property
    def systems(self) -> int:
        return round(self.value_of(self.rules.count))

    @cached_property
    def measures(self) -> dict[str, Entry]:
        """Those that people are shown, with the study's averages. result.json has them all."""
        shown = {name: entry for name, entry in self.values["measures"].items() if self._shows(name)}
        return shown | self.values["averages"]

    def _shows(self, measure: str) -> bool:
        if measure in self.rules.hidden:
            return False
        if measure in self.values["objectives"]:
            return True
        if measure == "output":
            return self.rules.output is not None
        return measure == "cost_rate" or bool(self.rules.components) or self.solution.model.study.system.up is not None

    @cached_property
    def telling_measures(self) -> dict[str, Entry]:
        """Without a cost that the study does not have, or the availability of a system that is never down."""
        return {
            name: entry
            for name, entry in self.measures.items()
            if name in self.values["objectives"]
            or name in self.values["averages"]
            or not entry["low"] == entry["high"] == MEASURES[name].idle
        }

    @cached_property
    def predictor(self) -> Predictor:
        """The first use simulates further rows."""
        return predictor_of(self.solution)

    @property
    def is_infeasible(self) -> bool:
        return self.solution.outcome.status == "infeasible"

    @property
    def is_undecided(self) -> bool:
        """Whether it is infeasible only for want of evidence: no constraint is shown to be broken."""
        return self.is_infeasible and all(limit.holds for limit in self.limits)

    @property
    def rests_on_records(self) -> bool:
        return "life_uncertainty" in self.values

    @cached_property
    def limits(self) -> list[Limit]:
        return [self._limit(*pair) for pair in zip(self.problem.constraints, self.values["constraints"], strict=True)]

    def _limit(self, constraint: Constraint, entry: dict[str, Any]) -> Limit:
        problem = self.problem

        def mobility(side: Node) -> tuple[bool, bool]:
            return bool(problem.quantities(side)), not problem.parameters.behind(names_in(side)).isdisjoint(self.free)

        at_most = mobility(constraint.smaller) >= mobility(constraint.larger)
        value, bound = (entry[side] for side in ("smaller", "larger")[:: 1 if at_most else -1])
        parts = re.split(r"[<>]=?", constraint.text)
        label = parts[at_most != ("<" in constraint.text)].strip(" ") if len(parts) == 2 else constraint.text
        size = min(abs(bound["value"]), abs(1 - bound["value"])) if constraint.near_one else abs(bound["value"])
        noise = value["high"] - value["low"]
        # The margin of safety is up to about twice the width of the interval.
        reach = min(2 * noise + 2 * problem.precision * size, 0.25 * size) if noise else 1e-5 * size
        binds = bool(self.free) and abs(value["value"] - bound["value"]) <= reach
        return Limit(constraint, label, at_most, value, bound["value"], entry["verdict"], binds)
