"""A solved policy study as findings: its values, its decision in words, its tables and its report."""

from functools import cache

from framework.context import Context
from framework.findings import Findings
from framework.kinds.policy.answer import Answer
from framework.kinds.policy.dropped import warn_of_hidden_costs
from framework.kinds.policy.equations import equations_of
from framework.kinds.policy.headlines import key_figures, summary, tiles
from framework.kinds.policy.report import sections
from framework.kinds.policy.solution import Solution
from framework.kinds.policy.tables import tables
from framework.kinds.policy.uncertainty.analysis import add_uncertainty
from framework.kinds.policy.values import effort_values, result_values
from framework.kinds.policy.wording import decision
from modules.sensitivity.landscape import Landscape


def findings_of(solution: Solution, context: Context) -> Findings:
    landscape = Landscape(solution.model.problem, solution.outcome)
    answer = Answer(solution, landscape, result_values(solution))
    warn_of_hidden_costs(answer, context)
    answer = add_uncertainty(answer, context)
    answer.values["effort"] = effort_values(solution)
    equations = cache(lambda: equations_of(answer))
    return Findings(
        answer.values,
        decision(answer),
        tiles(answer),
        summary(answer),
        key_figures(answer),
        tables(answer),
        lambda: sections(answer, equations()),
        predictor=lambda: answer.predictor,
        equations=equations,
        study=solution.model.study_with_defaults(),
    )
