"""The report's sections on uncertain parameters and on lives fitted to records."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from framework.kinds.policy.answer import Answer
from framework.kinds.policy.phrases import amount, heading, label, named, rough_percent, settings
from framework.report import charts
from framework.report.formats import count, number, percent
from framework.report.parts import Chart, Gallery, Grid, Part
from modules.sensitivity.regret import Consequences

_MOST_VARIABLES = 4


def sensitivity_parts(answer: Answer) -> list[Part]:
    found = answer.values.get("sensitivity")
    if found is None:
        return []
    drawn = [_tornado(answer, found["tornado"]), *([_indices(found)] if found["sobol"] else [])]
    text = f"The policy is kept as chosen, and {named(answer.objective.text)} is followed as the parameters move."
    together = f"Now all the parameters vary together and independently, over {count(found['cases'], 'case')}."
    return [text, Gallery(drawn), _ends(answer, found["tornado"]), together, *_cases(answer, "sensitivity")]


def life_parts(answer: Answer) -> list[Part]:
    found = answer.values.get("life_uncertainty")
    if found is None:
        return []
    rows = [[name, one["value"], one["low"], one["high"]] for name, one in found["parameters"].items()]
    text = (
        f"Other lives could have left the same records. {count(found['cases'], 'such life', 'such lives')} were drawn "
        "from the likelihood, and the policy was simulated with each. Only more failures in the records narrow these "
        "ranges; more simulation does not. The family of the distribution is taken as right."
    )
    grid = Grid(["parameter", "fitted", "5 % of lives below", "5 % above"], rows)
    return [*(fit["note"] for fit in found["fits"].values()), text, grid, *_cases(answer, "life_uncertainty")]


def _tornado(answer: Answer, bars: Mapping[str, Any]) -> Chart:
    base, traces = answer.values["objective"], []
    for end, colour in (("low", charts.SKY), ("high", charts.BLUE)):
        reached = [bar[f"objective_at_{end}"] for bar in bars.values()]
        trace = charts.bars(range(len(bars)), [x - base for x in reached], f"at its {end} end", colour, horizontal=True)
        told = [f"{number(bar[end])} gives {number(x)}" for bar, x in zip(bars.values(), reached, strict=True)]
        traces.append(trace | {"base": base, "hovertext": told, "hoverinfo": "text", "opacity": 0.9})
    return charts.chart(
        traces,
        label(answer.objective.text),
        "",
        "One parameter at a time. Each goes to the ends of its range, or to the 5 % and 95 % points of its law.",
        yaxis=charts.lanes(list(bars)),
        shapes=[charts.upright(base)],
        barmode="overlay",
        height=150 + 36 * len(bars),
    )


def _indices(found: Mapping[str, Any]) -> Chart:
    names, traces = list(found["tornado"]), []
    for key, name, colour in (("first_order", "alone", charts.SKY), ("total", "with interactions", charts.BLUE)):
        values, lows, highs = ([found["sobol"][one][key][part] for one in names] for part in ("value", "low", "high"))
        traces.append(charts.bars(range(len(names)), values, name, colour, horizontal=True, interval=(lows, highs)))
    caption = "Sobol indices with 95 % intervals: each parameter's share of the variance when all vary together."
    if any(bar["simulated"] for bar in found["tornado"].values()):
        caption += f" In new cases, the surfaces leave {percent(found['unexplained_variance'], 2)} of it unexplained."
    return charts.chart(
        traces,
        "share of the variance",
        "",
        caption,
        xaxis={"tickformat": ".0%"},
        yaxis=charts.lanes(names),
        height=150 + 36 * len(names),
    )


def _ends(answer: Answer, bars: Mapping[str, Any]) -> Grid:
    has_optimum, rows = "optimum" in answer.values["sensitivity"], []
    for name, bar in bars.items():
        for end in ("low", "high"):
            row = [name, bar["value"], bar[end], amount(answer.objective.text, bar[f"objective_at_{end}"])]
            if has_optimum:
                best, regret = bar[f"optimum_at_{end}"], bar[f"regret_at_{end}"]
                short = {variable: float(f"{value:.3g}") for variable, value in best.items()}
                row.append("none is feasible" if math.isnan(sum(best.values())) else settings(short, short))
                row.append(None if math.isnan(regret) else rough_percent(regret))
            rows.append(row + ["broken" if bar[f"breaks_at_{end}"] else "hold"] * bool(answer.limits))
    columns = ["parameter", "in the study", "moved to", label(answer.objective.text)]
    columns += ["best policy then", "regret"] * has_optimum + ["constraints"] * bool(answer.limits)
    return Grid(columns, rows, "Regret is how much worse the chosen policy is than the best one then." * has_optimum)


def _cases(answer: Answer, key: str) -> list[Part]:
    found, cases, text = answer.values[key], answer.cases[key], answer.objective.text
    ends = ("low", "median", "high")
    rows = [
        [heading(text), *(amount(text, x) for x in (answer.values["objective"], *map(found["objective"].get, ends)))]
    ]
    for name, one in found.get("optimum", {}).items():
        rows.append([f"Best {name}", answer.values["variables"][name], *(number(one[end], 3) for end in ends)])
    parts: list[Part] = [Grid(["", "in the study", "5 % of cases below", "median", "5 % above"], rows)]
    if found["breaks_constraints"]:
        note = f"The chosen policy clearly breaks a constraint in {percent(found['breaks_constraints'])} of the cases."
        if hopeless := found.get("no_feasible_policy"):
            note += f" In {percent(hopeless)}, no policy was found that meets them all."
        parts.append(note + " Those have no regret, since no saving makes up for it." * ("regret" in found))
    drawn = [_regrets(answer, cases, at) for at in range(len(answer.free)) if cases.best is not None]
    return [*parts, Gallery(drawn[:_MOST_VARIABLES])] if drawn else parts


def _regrets(answer: Answer, cases: Consequences, column: int) -> Chart:
    assert cases.best is not None and cases.regret is not None and cases.loss is not None
    name, best, broken = answer.free[column], cases.best[:, column], cases.breaks.any(axis=1)
    is_relative = not np.isnan(cases.regret).all()
    losses = cases.regret if is_relative else cases.loss
    traces = [charts.points(best[~broken], losses[~broken], "a case", size=6) | {"opacity": 0.65}]
    if broken.any():
        traces.append(charts.points(best[broken], 0 * best[broken], "breaks a constraint", charts.RED, symbol="x"))
    return charts.chart(
        traces,
        f"the best {name} in that case",
        "regret of the chosen policy",
        f"What keeping the chosen {name}, the upright line, loses in each case.",
        yaxis={"tickformat": ".3~p", "rangemode": "tozero"} if is_relative else {"rangemode": "tozero"},
        shapes=[charts.upright(answer.values["variables"][name])],
        showlegend=bool(broken.any()),
        height=320,
    )
