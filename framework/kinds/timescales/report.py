"""The body of the report."""

import numpy as np

from framework.kinds.timescales.answers import Answer, Solution
from framework.kinds.timescales.boundaries import boundary_charts
from framework.kinds.timescales.evidence import Recorded
from framework.kinds.timescales.results import limit_intervals, line_values, path_values
from framework.kinds.timescales.tables import cost_curve
from framework.kinds.timescales.wording import NO_EVIDENCE, first_unit, per_scale, qualified_rule, ranking
from framework.report import charts
from framework.report.formats import number, percent, span
from framework.report.parts import Chart, Grid, Part, Section
from framework.report.units import money, money_label
from modules.timescales.policies import Line, PathLimits


def sections(solution: Solution) -> list[Section]:
    found = [
        Section("Policies", _policies(solution)),
        Section("Boundaries", boundary_charts(solution.main.ranked, solution.evidence)),
        Section("Limits by path", _paths(solution)),
        Section("What to expect of new units", _bootstrap(solution)),
        Section("Other failure costs", _comparisons(solution)),
        Section("Cost against limit", _cost_curves(solution)),
    ]
    return [section for section in found if section.parts]


def _policies(solution: Solution) -> list[Part]:
    parts: list[Part] = [ranking(solution)]
    if any(answer.no_evidence for answer in solution.main.answers):
        parts.append(
            "A limit at the oldest failure always seems to beat running to failure, because it dodges that one "
            f"failure and shortens no life on record. Such a limit means that there is {NO_EVIDENCE}."
        )
    if isinstance(solution.evidence, Recorded):
        parts.append(
            "Every policy is priced on the same records, with each unit ageing along a straight line from new. "
            "A unit that would fail exactly at a limit counts as replaced in time."
        )
    return parts


def _paths(solution: Solution) -> list[Part]:
    first, *others = solution.evidence.scales
    parts: list[Part] = []
    for answer in solution.main.answers:
        if isinstance(answer.policy, PathLimits):
            columns = ["Path", "Usage rate", "Share", f"Limit, {first}", f"Limit, {others[0]}", f"Alone, {first}"]
            rows = [
                [
                    name,
                    path["usage_rate"],
                    percent(path["share"]),
                    *path["limits"].values(),
                    path["unconstrained_limit"],
                    percent(path["failure_probability"]),
                    path["cost_rate"],
                ]
                for name, path in path_values(answer.policy.limits, solution.evidence, solution.main.costs).items()
            ]
            caption = (
                f"{answer.candidate.label}. A unit that is older in both scales than a replaced one is replaced too; "
                "'Alone' is the limit that the path would have without that rule. If each position keeps its path, "
                f"the fleet's cost rate is {money(answer.objective)}."
            )
            parts.append(Grid([*columns, "Fail in service", money_label("Cost rate")], rows, caption))
    return parts


def _bootstrap(solution: Solution) -> list[Part]:
    if not solution.resamples:
        return []
    ranked, level = solution.main.ranked, percent(solution.confidence)
    labels = [answer.candidate.label for answer in ranked]
    fitted = [answer.price.cost_rate for answer in ranked]
    corrected = [solution.corrected(answer) for answer in ranked]
    intervals = [solution.interval(answer) for answer in ranked]
    rows = zip(labels, fitted, corrected, [span(*interval) for interval in intervals], strict=True)
    places = np.arange(len(ranked))
    traces = [
        *(
            charts.line([place, place], interval, f"{level} interval", charts.SKY) | {"showlegend": place == 0}
            for place, interval in enumerate(intervals)
        ),
        charts.points(places, fitted, "on the records", charts.GREY, symbol="circle-open", size=10),
        charts.points(places, corrected, "corrected", size=10),
    ]
    names = {"tickvals": places, "ticktext": [charts.label(label) for label in labels], "zeroline": False}
    return [
        "Limits are tuned to the records, so they cost less there than they will on new units. Refitting each policy "
        "to resamples of the records shows by how much.",
        charts.chart(traces, "", money_label(f"cost {per_scale(solution.evidence)}"), xaxis=names, height=320),
        Grid(
            ["Policy", "On the records", "Corrected", f"{level} interval"], list(rows), money_label("Cost rates") + "."
        ),
        Grid(
            ["Policy", "Limit", f"{level} interval"],
            [[answer.candidate.label, *row] for answer in ranked for row in _limit_spans(answer, solution)],
            "Where the refitted limits fall: a rough guide only.",
        ),
    ]


def _limit_spans(answer: Answer, solution: Solution) -> list[tuple[str, str]]:
    intervals = limit_intervals(answer, solution)
    if "paths" in intervals:
        named = {f"{solution.evidence.scales[0]} on {name}": ends for name, ends in intervals["paths"].items()}
    elif answer.candidate.group == "single_scale":
        named = {answer.candidate.name: intervals["limit"]}
    else:
        named = intervals.get("limits", {})
    return [(name, _open_span(*ends)) for name, ends in named.items()]


def _open_span(low: float, high: float) -> str:
    if low == high:
        return number(low) if np.isfinite(low) else "no limit"
    return span(low, high if np.isfinite(high) else None)


def _comparisons(solution: Solution) -> list[Part]:
    if not solution.comparisons:
        return []
    rounds = sorted([solution.main, *solution.comparisons], key=lambda solved: solved.costs.failure)
    rows = [
        [
            answer.candidate.label,
            solved.costs.failure,
            qualified_rule(answer, solution.evidence),
            answer.price.cost_rate,
            percent(solved.saving(answer)),
        ]
        for answers in zip(*(solved.answers for solved in rounds), strict=True)
        for solved, answer in zip(rounds, answers, strict=True)
    ]
    loose = [answer.candidate.label for answer in solution.main.answers if not solution.nested(answer)]
    verdict = (
        f"Dearer failures should never lengthen a limit, but they do for {', '.join(loose)}: a sign that the choice "
        "rests on a few records."
        if loose
        else "No limit grows as failures get dearer: every policy is nested."
    )
    return [verdict, Grid(["Policy", money_label("Failure cost"), "Replace", money_label("Cost rate"), "Saving"], rows)]


def _cost_curves(solution: Solution) -> list[Chart]:
    evidence, main = solution.evidence, solution.main
    if not isinstance(evidence, Recorded):
        return _known_cost_curves(solution)
    figures = []
    for scale, answer in enumerate(answer for answer in main.answers if answer.candidate.group == "single_scale"):
        assert isinstance(answer.policy, Line)
        name, curve = answer.candidate.name, cost_curve(evidence, scale, answer, main.costs)
        baseline = main.costs.failure / evidence.sample.mean_ages[scale]
        traces = [
            charts.line(curve["limit"], curve["objective"], "limit at an age on record"),
            charts.line([0, curve["limit"].max()], [baseline] * 2, "run to failure", charts.GREY, dash="dash"),
            charts.points([answer.policy.limit], [answer.objective], "best", charts.RED, size=11),
        ]
        low, high = line_values(answer, answer.policy, evidence, main.costs)["failure_cost_range"]
        caption = (
            f"{number(answer.policy.limit)} {name} stays the best limit for failure costs of {_open_span(low, high)}."
        )
        if answer.no_evidence:
            caption += f" It is the oldest age on record, so there is {NO_EVIDENCE} by {name} alone."
        shown = {"range": [0, min(2.5 * baseline, 1.08 * max(baseline, curve["objective"].max()))]}
        figures.append(
            charts.chart(
                traces,
                f"limit, {name}",
                money_label(f"cost {per_scale(solution.evidence, solution.evidence.scales.index(name))}"),
                caption,
                yaxis=shown,
                height=320,
            )
        )
    return figures


def _known_cost_curves(solution: Solution) -> list[Chart]:
    evidence, costs = solution.evidence, solution.main.costs
    paths = evidence.paths
    means = paths.mean_lives(np.full(len(paths.lives), np.inf))
    chosen = [answer.policy.limits for answer in solution.main.answers if isinstance(answer.policy, PathLimits)]
    traces = []
    for place, (name, life) in enumerate(zip(evidence.path_names, paths.lives, strict=True)):
        limits = np.linspace(0, 2.5 * means[place], 201)[1:]
        traces.append(charts.line(limits, life.cost_rate(limits, costs), name, charts.colour(place)))
    if chosen and np.isfinite(chosen[0]).all():
        traces.append(charts.points(chosen[0], paths.cost_rates(chosen[0], costs), "chosen", charts.RED, size=11))
    shown = {"range": [0, 1.5 * costs.failure / means.min()]}
    return [
        charts.chart(
            traces,
            f"limit, {first_unit(solution.evidence)}",
            money_label(f"cost {per_scale(solution.evidence)}"),
            "A curve for each path.",
            yaxis=shown,
        )
    ]
