"""Checking and solving a sweep. The points share `context.shared`, so what one simulated the others reuse."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from framework.batches.errors import ClusterError
from framework.context import Context
from framework.errors import StudyError
from framework.report.formats import count
from framework.report.units import in_units, stated_units
from framework.result import Result, strict_json
from framework.schema import Study
from framework.solving import examine, solve, validated
from framework.sweep.grid import Parameters, Sweep, describe_point, describe_points
from framework.sweep.point import REFUSED, Point
from modules.errors import Refusal

_MOST_WARNINGS = 20
_FIGURE = re.compile(r"-?\b\d[\d,.]*(e[-+]?\d+)?")


def examine_sweep(sweep: Sweep, context: Context) -> tuple[list[str], list[str]]:
    """What would run, and the warnings. If any point is bad input, so is the sweep."""
    points = sweep.points
    problems: list[list[str]] = []
    found: list[tuple[list[str], list[str]]] = []
    with context.listener.progress("Checking the sweep", len(points)) as advance:
        for parameters in points:
            try:
                found.append(examine(sweep.study_at(parameters), context))
                problems.append([])
            except (StudyError, Refusal) as error:
                problems.append(_lines(error))
            advance(1)
    if any(problems):
        raise StudyError(_gathered(points, problems))
    heading, *first = found[0][0]
    axes = " and ".join(f"{count(len(values), 'value')} of {name}" for name, values in sweep.axes.items())
    lines = [heading, f"Sweeps {axes}: {count(len(points), 'point')}, all valid. The first:", *first]
    return lines, _shortened(_gathered(points, [warnings for _, warnings in found]))


def solve_sweep(sweep: Sweep, context: Context) -> Result:
    """A point that proves to have no answer only once it is run is recorded as refused, and the rest go on."""
    from framework.sweep.findings import findings_of

    examine_sweep(sweep, context)
    grid, points = sweep.points, []
    with context.listener.progress("Sweeping", len(grid)) as advance:
        for parameters in grid:
            points.append(_solved(sweep, parameters, context))
            advance(1)
    refusals: list[list[str]] = [point.values["problems"] if point.status == REFUSED else [] for point in points]
    if all(refusals):
        raise StudyError(_gathered(grid, refusals))
    warnings = _gathered(grid, [[f"No answer. {line}" for line in lines] for lines in refusals])
    warnings += _gathered(grid, [point.values["warnings"] for point in points])
    study = _whole_study(sweep)
    with in_units(*stated_units(dict(study))):
        return Result(study, findings_of(study.kind, sweep.axes, points), _shortened(warnings))


def _solved(sweep: Sweep, parameters: Parameters, context: Context) -> Point:
    try:
        result = solve(sweep.study_at(parameters), context)
    except ClusterError:
        raise
    except (StudyError, Refusal) as error:
        return Point(parameters, {"status": REFUSED, "problems": _lines(error), "warnings": []})
    return Point(parameters, dict(result), strict_json(result.findings.key_figures), result.findings.decision)


def _whole_study(sweep: Sweep) -> Study:
    try:
        return validated(sweep.base | {"sweep": sweep.axes})
    except StudyError:  # a key that it needs is given only by the sweep
        return validated(sweep.study_at(sweep.points[0]) | {"sweep": sweep.axes})


def _lines(error: StudyError | Refusal) -> list[str]:
    if isinstance(error, Refusal):
        return [str(error)]
    return [f"{error.file}: {line}" if error.file else line for line in error.problems]


def _gathered(points: Sequence[Parameters], messages: Sequence[Iterable[str]]) -> list[str]:
    """Each message once, with the points that gave it unless all did. One stands for those with other figures."""
    alike: dict[tuple[str, int], list[tuple[Parameters, str]]] = defaultdict(list)
    for point, own in zip(points, messages, strict=True):
        repeats: Counter[str] = Counter()
        for message in own:
            wording = _FIGURE.sub("", message)
            repeats[wording] += 1
            alike[wording, repeats[wording]].append((point, message))
    lines = []
    for group in alike.values():
        first, message = group[0]
        if any(other != message for _, other in group):
            message = f"At {len(group):,} of {len(points):,} points, for example at {describe_point(first)}: {message}"
        elif len(group) < len(points):
            message = f"{describe_points([point for point, _ in group], len(points))}: {message}"
        lines.append(message)
    return lines


def _shortened(warnings: list[str]) -> list[str]:
    if len(warnings) <= _MOST_WARNINGS:
        return warnings
    more = count(len(warnings) - _MOST_WARNINGS, "more warning")
    return [*warnings[:_MOST_WARNINGS], f"And {more}. Each point's result, and sweep.csv, has all of its own."]
