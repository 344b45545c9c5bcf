"""A solution in plain words: the decision, the headline figures and the ranking."""

import numpy as np

from framework.kinds.fit.clock import are_one_unit
from framework.kinds.timescales.answers import Answer, Solution
from framework.kinds.timescales.evidence import Evidence, Recorded
from framework.report.formats import count, number, percent, span
from framework.report.parts import Grid, Tile
from framework.report.units import duration, money, money_label, per_time, time_label, time_name
from modules.timescales.policies import PathLimits, Policy, Rectangle

NO_EVIDENCE = "no evidence for preventive replacement"
_MOST_PATHS_NAMED = 6
_PLAIN_SCALES = ("age", "time")  # which name no unit


def basis(evidence: Evidence) -> str:
    paths = f" on {count(len(evidence.path_names), 'usage path')}" if evidence.path_names else ""
    if not isinstance(evidence, Recorded):
        return f"Lives are taken as known{paths}."
    suspensions = evidence.unit_count - evidence.failures
    return f"Read {count(evidence.failures, 'failure')} and {count(suspensions, 'suspension')}{paths}."


def per_scale(evidence: Evidence, place: int = 0) -> str:
    """'per flight hour'. The scales name themselves, so `time_unit` stands only for one that is in that unit."""
    scale, unit = evidence.scales[place], time_name()
    is_named = are_one_unit(unit, scale.replace("_", " ")) or (place == 0 and scale in _PLAIN_SCALES)
    return per_time() if unit and is_named else f"per unit of {scale}"


def first_unit(evidence: Evidence) -> str:
    """What the first scale is counted in."""
    scale = evidence.scales[0]
    return time_name(scale) if scale in _PLAIN_SCALES and time_name() else scale


def scale_label(evidence: Evidence, place: int) -> str:
    """For an axis: 'time (hours)', or 'landings'."""
    scale = evidence.scales[place]
    return time_label(scale) if place == 0 and scale in _PLAIN_SCALES else scale


def rule(policy: Policy, evidence: Evidence) -> str:
    """When the policy replaces, to follow the word "replace"."""
    limited = [place for place, limit in enumerate(policy.limits) if np.isfinite(limit)]
    scales = evidence.scales
    if not limited:
        return "only on failure"
    if isinstance(policy, PathLimits):
        if len(limited) > _MOST_PATHS_NAMED:
            return f"at {span(policy.limits.min(), policy.limits.max())} {first_unit(evidence)}, by path"
        by_rate = np.argsort(evidence.paths.usage_rates)
        written = duration if scales[0] in _PLAIN_SCALES else number
        return f"when {scales[0]} is " + ", ".join(
            f"{written(policy.limits[path])} on {evidence.path_names[path]}" for path in by_rate
        )
    if isinstance(policy, Rectangle) or len(limited) == 1:
        limits = " or ".join(f"{number(policy.limits[place])} {scales[place]}" for place in limited)
        return f"at {limits}" + (", whichever comes first" if len(limited) > 1 else "")
    terms = " + ".join(f"{number(policy.weights[place])} × {scales[place]}" for place in limited)
    return f"when {terms} reaches {number(policy.limit)}"


def decision(solution: Solution) -> list[str]:
    evidence, main = solution.evidence, solution.main
    best, baseline = main.ranked[0], main.answers[0]
    unit = per_scale(evidence)
    if main.advised is not baseline:
        lines = [
            f"Replace {rule(best.policy, evidence)} ({best.candidate.label}).",
            f"That costs {money(best.price.cost_rate)} {unit}, "
            f"{percent(main.saving(best))} less than running to failure.",
            _risk(best, evidence),
            *_optimism(solution),
        ]
    else:
        lines = [f"Run to failure, at a cost of {money(baseline.price.cost_rate)} {unit}."]
        if best.no_evidence and isinstance(evidence, Recorded):
            if evidence.sample.tail_mass > 0:
                end = f"{number(evidence.sample.tail_age)} {evidence.scales[0]}"
                lines = [f"The records support no limit, but they end at {end} with units still working."]
            lines.append(
                f"There is {NO_EVIDENCE}: the cheapest limit, {rule(best.policy, evidence)}, lies at the edge of the "
                f"records, so its saving of {percent(main.saving(best))} means nothing."
            )
        elif len(main.answers) > 1:
            lines.append("No limit that was tried costs less.")
        else:
            lines.append('No policy was tried: add one under [policies] with method = "paths".')
    return [*lines, basis(evidence)]


def _risk(answer: Answer, evidence: Evidence) -> str:
    failing = answer.price.failure_probability
    if not isinstance(evidence, Recorded):
        return f"{percent(failing)} of units still fail in service."
    if failing == 0:
        return "No unit on record failed before this limit, but new ones can: it is no safe life."
    return f"Going by the records, {percent(failing)} of units still fail in service."


def _optimism(solution: Solution) -> list[str]:
    if not isinstance(solution.evidence, Recorded):
        return []
    if not solution.resamples:
        return ["Limits look cheaper on the records that chose them than they are; set bootstrap to learn by how much."]
    best, baseline = solution.main.ranked[0], solution.main.answers[0]
    lines = [
        f"On new units expect a cost of {money(solution.corrected(best))} "
        f"({percent(solution.confidence)} interval {span(*solution.interval(best))})."
    ]
    leader = min(solution.main.ranked, key=solution.corrected)
    if solution.corrected(best) >= solution.corrected(baseline):
        lines.append("That is no less than running to failure, so the saving may not be real.")
    elif solution.corrected(leader) < 0.99 * solution.corrected(best):
        lines.append(f"By that measure {leader.candidate.label} does better, at {money(solution.corrected(leader))}.")
    return lines


def tiles(solution: Solution) -> list[Tile]:
    main, scale = solution.main, first_unit(solution.evidence)
    advised, recorded = main.advised, " on record" if isinstance(solution.evidence, Recorded) else ""
    note = f"{percent(solution.confidence)}: {span(*solution.interval(advised))}" if solution.resamples else ""
    return [
        Tile(f"Cost {per_scale(solution.evidence)}", money(advised.price.cost_rate), note),
        Tile("Saving", percent(main.saving(advised)), "against running to failure"),
        Tile("Fail in service", percent(advised.price.failure_probability), f"of units{recorded}"),
        Tile("Mean life", number(advised.price.mean_life[0]), scale),
    ]


def ranking(solution: Solution, brief: bool = False) -> Grid:
    main = solution.main
    columns = ["Policy", "Replace", money_label("Cost rate"), "Saving"]
    rows: list[list[object]] = [
        [
            answer.candidate.label,
            qualified_rule(answer, solution.evidence),
            answer.price.cost_rate,
            percent(main.saving(answer)),
        ]
        for answer in main.ranked
    ]
    if not brief:
        columns += ["Fail in service", "Mean life"]
        for row, answer in zip(rows, main.ranked, strict=True):
            row += [percent(answer.price.failure_probability), answer.price.mean_life[0]]
    return Grid(columns, rows, f"Cheapest first. Cost rate and mean life are in {first_unit(solution.evidence)}.")


def qualified_rule(answer: Answer, evidence: Evidence) -> str:
    return rule(answer.policy, evidence) + (f" ({NO_EVIDENCE})" if answer.no_evidence else "")
