"""A solved policy study as findings: its values, its decision in words, and its tables."""

from framework.context import Context
from framework.findings import Findings
from framework.kinds.policy.solution import Solution
from framework.kinds.policy.values import effort_values, result_values
from framework.report.formats import number, span
from framework.report.parts import Grid


def findings_of(solution: Solution, context: Context) -> Findings:
    values: dict = result_values(solution) | {"effort": effort_values(solution)}
    policy = ", ".join(f"{name} = {number(value)}" for name, value in values["variables"].items())
    objective = f"{solution.model.problem.objectives[0].text} is {number(values['objective'])}"
    rows = [(name, one["value"], span(one["low"], one["high"])) for name, one in values["measures"].items()]
    return Findings(
        values,
        [f"With {policy}, {objective}." if policy else f"The {objective}."],
        summary=Grid(["measure", "value", "95 % interval"], rows),
        key_figures={**values["variables"], "objective": values["objective"], "status": values["status"]},
    )
