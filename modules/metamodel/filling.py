"""The rows that the metamodel adds to a search's own: each on fresh random numbers, mostly where policies are good."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from modules.arrays import Bools, Floats
from modules.metamodel.fitting import Observation
from modules.pipeline.designs import sobol
from modules.pipeline.interface import Simulator
from modules.pipeline.precision import worst_factor
from modules.pipeline.sample import Sample
from modules.problem.space import Space
from modules.problem.statement import USUAL_PRECISION, Problem

_ROWS_FOR_ONE, _ROWS_FOR_SEVERAL, _FEWEST_ROWS = 128, 200, 12
_ANYWHERE = 10
"""One row in this many ignores where policies are good, so that the rest of the range is not left blank."""
_CLOUD = 2**14
_BEYOND_BOUNDS = 0.03
"""Of each range. Points drawn out there fall on the bound, where a process would otherwise extrapolate."""
_SHARE_OF_SEARCH, _ONE_SECOND = 0.8, 5e6
"""The rows get this share of the search's events, or at the usual precision this many if that is more."""
_FREEDOM = 3
"""A process has about this many degrees of freedom for each variable. So many times the events that reach a precision
at one point reach it everywhere, and a long search is no reason to spend more."""
_LIMIT_PRECISIONS = 2
"""To which a limit's measure is mapped. Its standard error is then the precision."""
_LEAST_EVENTS = 2**10
_STEP, _MOST_STEPS = 0.01, 24
"""A row that is missed by this share of the objective lies at a step. So many such rows are followed up at once."""


def filling_rows(space: Space, is_wanted: Callable[[Floats], Bools], seed: int) -> Floats:
    """Sobol points. Half are spread on the variables' own scales, and half evenly."""
    count = _ROWS_FOR_ONE if len(space) == 1 else _ROWS_FOR_SEVERAL
    unit = (1 + 2 * _BEYOND_BOUNDS) * sobol(len(space), _CLOUD, seed + 1) - _BEYOND_BOUNDS
    halves = zip(space.from_unit(unit[: _CLOUD // 2]), space.from_unit(unit[_CLOUD // 2 :], linear=True), strict=True)
    cloud = space.rounded(np.array(list(halves)).reshape(-1, len(space)))
    cloud = cloud[space.allows(cloud)]
    anywhere, rest = cloud[: count // _ANYWHERE], cloud[count // _ANYWHERE :]
    wanted = is_wanted(rest)
    return np.vstack([rest[wanted][: count - len(anywhere)], anywhere, rest[~wanted]])[:count]


def rows_at_steps(space: Space, rows: Floats, misfits: Floats) -> Floats:
    """Halfway from each badly predicted row to its neighbours. `misfits` are relative to the objective."""
    worst = np.argsort(-misfits, kind="stable")[:_MOST_STEPS]
    worst = worst[misfits[worst] > _STEP]
    unit = space.to_unit(rows)
    found = [np.empty((0, len(space)))]
    for at in worst:
        offsets = unit - unit[at]
        distances = np.linalg.norm(offsets, axis=1)
        distances[distances == 0] = np.inf
        nearest = int(distances.argmin())
        opposite = int(np.where(offsets @ offsets[nearest] < 0, distances, np.inf).argmin())
        found.append(space.from_unit(unit[at] + offsets[[nearest, opposite]] / 2))
    known = {row.tobytes() for row in rows}
    return np.array([row for row in space.placed(np.vstack(found)) if row.tobytes() not in known])


def events_to_fill(problem: Problem, answer: Observation, variables: int, searched: float, least: float) -> float:
    """For all the rows together. `searched` is the events of the search, and `least` the fewest that all can have."""
    mapped = replace(problem, limit_precision=_LIMIT_PRECISIONS * problem.precision)
    at_one_point = answer.sample.events * worst_factor(mapped, problem.values(answer.point), answer.sample, True)
    useful = min(_SHARE_OF_SEARCH * searched, max(_FREEDOM * variables * at_one_point, least))
    return max(useful, _ONE_SECOND * min((USUAL_PRECISION / problem.precision) ** 2, 1.0))


def events_for_a_row(simulator: Simulator, count: int, wanted: float, least: float) -> tuple[float, int]:
    """And how many of the `count` rows can have that many. `least` is what one costs however little is asked for."""
    allowed = min(max(wanted, _FEWEST_ROWS * least, count * _LEAST_EVENTS), simulator.events_left)
    events = max(allowed / max(count, 1), least, _LEAST_EVENTS)
    events = 2.0 ** (np.floor(4 * np.log2(events)) / 4)  # so that a slightly different search asks for the same rows
    return float(events), min(count, int(allowed / events))


def fresh_observations(
    simulator: Simulator, space: Space, rows: Floats, events: float, first_stream: int
) -> list[Observation]:
    found = []
    for stream, row in enumerate(rows, first_stream):
        if simulator.events_left < events:
            break
        (sample,) = simulator.rows([point := space.point(row)], events, stream)
        if isinstance(sample, Sample):
            found.append(Observation(point, sample, is_fresh=True))
    return found
