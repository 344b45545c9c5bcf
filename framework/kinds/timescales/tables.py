"""A solution as flat rows: the CSV tables, and its row in a sweep."""

from typing import TYPE_CHECKING

import numpy as np

from framework.kinds.timescales.answers import Answer, Solution
from framework.kinds.timescales.evidence import Recorded
from framework.kinds.timescales.results import Values, limit_values, path_values, price_values
from modules.timescales.policies import Costs, PathLimits
from modules.timescales.sample import distinct
from modules.timescales.single import Ages

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_CURVE_POINTS = 1000


def cost_curve(evidence: Recorded, scale: int, answer: Answer, costs: Costs) -> "DataFrame":
    """Cost per unit of one scale against its limit, at observed ages, thinned evenly where there are very many."""
    from pandas import DataFrame

    ages = Ages(evidence.sample.ages[scale], evidence.sample.mass)
    limits = distinct(ages.ages)
    shown = np.linspace(0, len(limits) - 1, min(len(limits), _MOST_CURVE_POINTS)).round().astype(int)
    limits = np.union1d(limits[shown], answer.policy.limits[scale])
    return DataFrame(
        {
            "scale": evidence.scales[scale],
            "limit": limits,
            "failure_probability": ages.failure_probability(limits),
            "objective": ages.cost_rate(limits, costs),
        }
    )


def csv_tables(solution: Solution) -> dict[str, "DataFrame"]:
    from pandas import DataFrame, concat

    evidence, main = solution.evidence, solution.main
    policies, paths = [], []
    for solved in main, *solution.comparisons:
        for answer in solved.ranked:
            place = {
                "failure_cost": solved.costs.failure,
                "group": answer.candidate.group,
                "name": answer.candidate.name,
            }
            policies.append(row := place | price_values(answer, solved, evidence) | limit_values(answer, evidence))
            if solution.resamples and solved is main:
                row["corrected_cost_rate"] = solution.corrected(answer)
                row["cost_rate_low"], row["cost_rate_high"] = solution.interval(answer)
            if isinstance(answer.policy, PathLimits):
                by_path = path_values(answer.policy.limits, evidence, solved.costs)
                paths += [place | {"path": name} | values for name, values in by_path.items()]
    tables = {name: DataFrame(map(_flat, rows)) for name, rows in (("policies", policies), ("paths", paths)) if rows}
    if isinstance(evidence, Recorded):
        singles = [answer for answer in main.answers if answer.candidate.group == "single_scale"]
        curves = [cost_curve(evidence, scale, answer, main.costs) for scale, answer in enumerate(singles)]
        tables["cost_curves"] = concat(curves, ignore_index=True)
    return tables


def key_figures(solution: Solution) -> Values:
    advised = solution.main.advised
    return _flat(
        {
            "cost_rate": advised.price.cost_rate,
            "policy": advised.candidate.label,
            **limit_values(advised, solution.evidence),
            "saving": solution.main.saving(advised),
            "failure_probability": advised.price.failure_probability,
        }
    )


def _flat(row: Values) -> Values:
    """A row with dotted names in place of inner tables, and with no value where a limit is infinite."""
    flat: Values = {}
    for key, value in row.items():
        flat |= {f"{key}.{inner}": item for inner, item in value.items()} if isinstance(value, dict) else {key: value}
    return {key: None if value == np.inf else value for key, value in flat.items()}
