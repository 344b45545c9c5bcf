"""`kind = "forecast"`: removals per period, and the spares to hold."""

from framework.context import Context
from framework.findings import Findings
from framework.kinds import Kind
from framework.kinds.forecast.schema import ForecastStudy


def _check(study: ForecastStudy, context: Context) -> list[str]:
    from framework.kinds.forecast.inputs import prepare
    from framework.kinds.forecast.wording import plan

    return plan(prepare(study, context))


def _run(study: ForecastStudy, context: Context) -> Findings:
    from framework.kinds.forecast.answer import answer
    from framework.kinds.forecast.inputs import prepare
    from framework.kinds.forecast.report import findings

    return findings(answer(prepare(study, context), context))


KIND = Kind(ForecastStudy, _check, _run)
