"""`kind = "policy"`: simulate a system under its maintenance rules, and find the best values of their variables."""

from framework.context import Context
from framework.findings import Findings
from framework.kinds import Kind
from framework.kinds.policy.model import build_model, describe
from framework.kinds.policy.schema import PolicyStudy


def _check(study: PolicyStudy, context: Context) -> list[str]:
    model = build_model(study, context)
    if study.design.model_fields_set or study.surface.model != "auto":  # the defaults always suit each other
        from framework.kinds.policy.solution import check_design

        check_design(model)
    return describe(model)


def _run(study: PolicyStudy, context: Context) -> Findings:
    from framework.kinds.policy.findings import findings_of
    from framework.kinds.policy.solution import solve

    return findings_of(solve(build_model(study, context), context), context)


KIND = Kind(PolicyStudy, _check, _run, uses_cluster=True)
