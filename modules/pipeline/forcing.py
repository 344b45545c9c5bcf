"""Setting up the rare-event method for one policy: pilot runs find, depth by depth, how hard to force."""

from dataclasses import replace

import numpy as np

from modules.arrays import Floats
from modules.pipeline.bench import Bench
from modules.pipeline.plan import Pace, Technique
from modules.simulation import layout
from modules.simulation.batch import Batch
from modules.simulation.machine import Forcing
from modules.simulation.program import Program

_PILOT_EVENTS = 2000
_MOST_EFFORT = 3e7  # of one pilot; a system that needs more is too large to be forced
_SPARE_SHARE = 0.2  # of the offshoots go evenly to the components, whatever their risk
_NEGLIGIBLE = 1e-4


def forced_technique(program: Program, pace: Pace, bench: Bench) -> Technique | None:
    """Boosts that give each depth about as many offshoots as the history has failures. None if none can be found."""
    size, weight = _PILOT_EVENTS / pace.events, event_weight(program)
    batch = Batch(
        program, pace.method, "forcing", range(1), range(max(int(size), 1)), most_events=int(_MOST_EFFORT / weight)
    )
    if pace.method == "long_run":
        repeats = max(int(size / pace.settling), 1) if pace.restarts else 1
        length = max(size / repeats, pace.settling)
        batch = replace(batch, histories=range(repeats), warm_up=pace.settling, length=length, starts=pace.starts)
    plain = bench.pilot(batch)
    if plain.status >= layout.CROWDED:
        return None
    totals = plain.totals[0, 0, 0]
    offshoots = max(totals[layout.ALL_FAILURES], (totals[layout.EVENTS] + totals[layout.STARTED]) / 3)
    risks = _risks(program, totals)
    natural = (0.0,) * (layout.CENSUS_COLUMNS + len(risks))
    boosts: tuple[tuple[float, ...], ...] = ()
    while len(boosts) < layout.MAX_FORCED_DEPTH:
        tallies = bench.pilot(replace(batch, forcing=Forcing(risks, (*boosts, natural))))
        if tallies.status >= layout.CROWDED:
            return None
        row = tallies.census[len(boosts)]
        if row[layout.DEMAND] <= _NEGLIGIBLE * tallies.census[:, layout.FOUND].sum() * bool(boosts):
            break
        exposures = row[layout.CENSUS_COLUMNS :]
        spare = _SPARE_SHARE * offshoots / np.count_nonzero(exposures) / np.where(exposures > 0, exposures, np.inf)
        boosts += ((float(offshoots / row[layout.DEMAND]), 0.0, *spare.tolist()),)
    if not boosts:
        return None
    events = tallies.totals[..., layout.EVENTS].sum() + offshoots
    return Technique(
        False, Forcing(risks, boosts), weight * events / (totals[layout.EVENTS] + totals[layout.STARTED]), weight
    )


def _risks(program: Program, totals: Floats) -> tuple[float, ...]:
    """Each component's chance of failing during a typical outage of another."""
    first = program.tables["component"]["tally"]
    failures = totals[first + layout.UNIT_FAILURES].sum()
    if failures:
        outage = totals[first + layout.UNIT_DOWNTIME].sum() / failures
    else:
        outage = program.longest_wait or totals[layout.ELAPSED] / totals[layout.STARTED]
    return tuple(float(np.clip(outage / life.expected_life(), 1e-12, 0.2)) for life in program.lives)


def event_weight(program: Program) -> float:
    """An event of a branch looks at every unit, and for every component at its path through the gates."""
    header = program.header
    widest_gate = np.max(
        program.tables["gate"]["last_gate_input"] - program.tables["gate"]["first_gate_input"], initial=0
    )
    return float(2 + header["units"] / 3 + header["components"] * (0.3 + widest_gate / 25))
