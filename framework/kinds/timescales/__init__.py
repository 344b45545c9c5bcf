"""`kind = "timescales"`: when to replace a part that ages in hours, landings and days at once."""

from framework.context import Context
from framework.findings import Findings
from framework.kinds import Kind
from framework.kinds.timescales.schema import TimescalesStudy
from framework.report.formats import count


def check(study: TimescalesStudy, context: Context) -> list[str]:
    from framework.kinds.timescales.evidence import gather
    from framework.kinds.timescales.wording import basis

    evidence = gather(study, context)
    priced = ["running to failure", *(f"{scale} alone" for scale in evidence.scales if study.data), *study.policies]
    lines = [
        basis(evidence),
        f"Would price {', '.join(priced)} at {count(1 + len(study.compare_failure_costs), 'failure cost')}.",
    ]
    return lines + ([f"Would refit each to {count(study.bootstrap, 'resample')}."] if study.bootstrap else [])


def run(study: TimescalesStudy, context: Context) -> Findings:
    from framework.kinds.timescales.answers import solve
    from framework.kinds.timescales.evidence import gather
    from framework.kinds.timescales.report import sections
    from framework.kinds.timescales.results import result_values
    from framework.kinds.timescales.tables import csv_tables, key_figures
    from framework.kinds.timescales.wording import decision, ranking, tiles

    solution = solve(study, gather(study, context), context)
    return Findings(
        values=result_values(solution),
        decision=decision(solution),
        tiles=tiles(solution),
        summary=ranking(solution, brief=True),
        key_figures=key_figures(solution),
        tables=csv_tables(solution),
        sections=lambda: sections(solution),
    )


KIND = Kind(TimescalesStudy, check, run)
