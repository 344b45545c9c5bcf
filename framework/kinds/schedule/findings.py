"""From a study's inputs to its findings."""

from framework.context import Context
from framework.findings import Findings
from framework.kinds.schedule import report, values, wording
from framework.kinds.schedule.answer import Impossible
from framework.kinds.schedule.budget import simulate
from framework.kinds.schedule.inputs import Inputs
from framework.kinds.schedule.solving import solve_exactly, solve_scenarios
from framework.report.formats import listing
from modules.scheduling.two_stage import Decision


def findings_for(inputs: Inputs, context: Context) -> Findings:
    if inputs.model == "exact":
        answer, decision = solve_exactly(inputs, context), Decision()
    else:
        answer, decision = solve_scenarios(inputs, context)
    if isinstance(answer, Impossible):
        return _impossible(inputs, answer, context)
    wording.warn_of_limits(inputs, answer, context)
    spec = inputs.study.simulation
    budget = None if spec is None else simulate(inputs, spec, decision, context)
    found = values.values_of(inputs, answer, budget)
    key_figures = {key: found[key] for key in ("total_cost", "saving", "visit_count", "gap", "status") if key in found}
    return Findings(
        values=found,
        decision=wording.decision(inputs, answer, budget),
        tiles=wording.tiles(inputs, answer, budget),
        summary=wording.summary(inputs, answer, budget),
        key_figures=key_figures | {"replace_now": ", ".join(answer.replaced_now)},
        tables=values.tables_of(inputs, answer, budget),
        sections=lambda: report.sections(inputs, answer, budget),
    )


def _impossible(inputs: Inputs, outcome: Impossible, context: Context) -> Findings:
    for reason in outcome.reasons.values():
        context.warn(reason)
    return Findings(
        values=values.values_if_impossible(inputs, outcome),
        decision=[f"No plan is possible: {listing(list(outcome.reasons))} cannot be served."],
        key_figures={"total_cost": None, "status": "infeasible"},
        sections=lambda: report.sections_if_impossible(outcome),
    )
