"""The keys of result.json under `sensitivity` and `life_uncertainty`."""

import math
from typing import Any

import numpy as np

from modules.arrays import Floats
from modules.sensitivity.indices import Indices
from modules.sensitivity.regret import Consequences
from modules.sensitivity.whatif import WhatIf


def case_values(study: WhatIf, found: Consequences) -> dict[str, Any]:
    """What becomes of the chosen policy over cases that are equally likely."""
    done = ~np.isnan(found.objective)
    values: dict[str, Any] = {
        "cases": int(done.sum()),
        "parameters": {
            name: {"value": value, **_spread(column)}
            for name, value, column in zip(study.names, study.nominal.tolist(), found.cases.T, strict=True)
        },
        "objective": _spread(found.objective),
        "breaks_constraints": float(found.breaks[done].any(axis=1).mean()),
    }
    if found.best is not None and found.loss is not None and found.regret is not None:
        inputs = study.landscape.space.inputs
        values["optimum"] = {one.name: _spread(best) for one, best in zip(inputs, found.best.T, strict=True)}
        values["no_feasible_policy"] = float(np.isnan(found.best[done]).any(axis=1).mean())
        values["loss"], values["regret"] = _losses(found.loss), _losses(found.regret) | {"error": found.error}
    return values


def tornado_values(study: WhatIf, ends: Consequences) -> dict[str, Any]:
    """The widest bar comes first."""
    bars, variables = {}, [source.name for source in study.landscape.space.inputs]
    for column, name in enumerate(study.names):
        bar: dict[str, Any] = {"value": float(study.nominal[column]), "simulated": bool(study.simulated[column])}
        for at, end in enumerate(("low", "high"), 2 * column):
            bar |= {end: float(ends.cases[at, column]), f"objective_at_{end}": float(ends.objective[at])}
            bar[f"breaks_at_{end}"] = bool(ends.breaks[at].any())
            if ends.best is not None and ends.regret is not None:
                bar[f"optimum_at_{end}"] = dict(zip(variables, ends.best[at].tolist(), strict=True))
                bar[f"regret_at_{end}"] = float(ends.regret[at])
        reached = [bar["objective_at_low"], bar["objective_at_high"], float(study.signed(study.base.scores[0, 0]))]
        bars[name] = bar | {"swing": float(np.nanmax(reached) - np.nanmin(reached))}
    return {"tornado": dict(sorted(bars.items(), key=lambda item: -item[1]["swing"]))}


def sobol_values(study: WhatIf, indices: Indices) -> dict[str, Any]:
    each = zip(study.names, indices.first, indices.total, strict=False)
    found = {name: {"first_order": vars(first), "total": vars(total)} for name, first, total in each}
    return {"sobol": found or None, "unexplained_variance": indices.unexplained}


def _spread(values: Floats) -> dict[str, float]:
    """Nine cases in ten lie from `low` to `high`. Each figure is some case's own, so whole numbers stay whole."""
    known = values[~np.isnan(values)]
    ends = np.quantile(known, [0.05, 0.5, 0.95], method="nearest").tolist() if len(known) else [math.nan] * 3
    return dict(zip(("low", "median", "high"), ends, strict=True))


def _losses(values: Floats) -> dict[str, float]:
    known = values[~np.isnan(values)]
    mean, worst = (float(known.mean()), float(known.max())) if len(known) else (math.nan, math.nan)
    return {"mean": mean, "median": _spread(known)["median"], "high": _spread(known)["high"], "worst": worst}
