"""`kind = "tld"`: time-limited dispatch by the industry's Markov sum, checked by simulating the real inspections."""

from framework.context import Context
from framework.findings import Findings
from framework.kinds import Kind
from framework.kinds.tld.faults import describe, read_faults
from framework.kinds.tld.schema import TldStudy


def _check(study: TldStudy, context: Context) -> list[str]:
    return describe(study, read_faults(study, context))


def _run(study: TldStudy, context: Context) -> Findings:
    from framework.kinds.tld.answer import solve
    from framework.kinds.tld.findings import findings_of

    return findings_of(solve(study, read_faults(study, context), context))


KIND = Kind(TldStudy, _check, _run, uses_cluster=True)
