"""`kind = "schedule"`: what to replace at this shop visit, with a proof."""

from framework.context import Context
from framework.findings import Findings
from framework.kinds import Kind
from framework.kinds.schedule.schema import ScheduleStudy
from framework.report.formats import count, number
from framework.report.units import duration


def check(study: ScheduleStudy, context: Context) -> list[str]:
    from framework.kinds.schedule.inputs import read_inputs
    from modules.scheduling.exact import state_count

    inputs = read_inputs(study, context)
    problem = inputs.problem
    random = sum(part.law is not None for part in problem.parts)
    lines = [
        f"{count(len(problem.parts), 'part')} with a life ({random} random), "
        f"{len(problem.layout.items) - len(problem.parts)} for access only and {count(len(study.modules), 'module')}, "
        f"over {count(problem.horizon, 'step')} of {duration(study.time_step)}."
    ]
    if inputs.model == "exact":
        model = f"the exact model, with up to {count(state_count(problem), 'state')} a step"
    elif inputs.model == "two_stage":
        model = f"the two-stage model on {count(len(inputs.scenarios), 'sampled ' * inputs.is_sampled + 'scenario')}"
    else:
        model = "for the cheapest plan"
    lines.append(f"Would solve {model}, for at most {number(study.solver.time_limit)} s.")
    if study.what_if:
        lines.append("Would then price both choices for each part, for at most as long again.")
    if study.simulation:
        runs = count(study.simulation.runs if random else 1, "history", "histories")
        lines.append(f"Would judge planning again at each visit, and its rivals, on {runs}.")
    return lines + [inputs.parts.note] * bool(inputs.parts.note)


def run(study: ScheduleStudy, context: Context) -> Findings:
    from framework.kinds.schedule.inputs import read_inputs

    inputs = read_inputs(study, context)
    from framework.kinds.schedule.findings import findings_for  # after the checks, so that bad input is refused at once

    return findings_for(inputs, context)


KIND = Kind(ScheduleStudy, check, run)
