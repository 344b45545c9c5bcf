"""A solved dispatch study as findings: its values, its decision in words, and its table of faults."""

import math
from collections.abc import Iterator
from typing import Any

from pandas import DataFrame

from framework.findings import Findings
from framework.kinds.tld.answer import Answer, Sum
from framework.kinds.tld.equivalent import FILE_NAME
from framework.kinds.tld.report import sections
from framework.report.formats import number, percent, span
from framework.report.parts import Grid, Tile
from framework.report.units import duration, per_time, time_name

_FAULTS_ON_THE_TERMINAL = 8
_VERDICTS = {"meets": "meets the limit", "breaks": "breaks the limit", "undecided": "is too near the limit to tell"}


def findings_of(answer: Answer) -> Findings:
    markov, faults = answer.sum, _fault_values(answer.sum)
    simulated = vars(answer.simulated) if answer.simulated else dict.fromkeys(("value", "low", "high"))
    figures = {
        "long_interval": markov.long_interval,
        "inspection_interval": markov.inspection_interval,
        "lotc_rate": markov.lotc_rate,
    }
    table = DataFrame([{"fault": name, **fault} for name, fault in faults.items()])
    ranked = table.sort_values("share", ascending=False, kind="stable")
    rows = list(zip(ranked["fault"], ranked["dispatch"], map(percent, ranked["share"]), strict=True))
    return Findings(
        values={
            "status": markov.status,
            **figures,
            "faults": faults,
            "simulated": {"lotc_rate": simulated, "verdict": answer.verdict},
            "effort": answer.effort,
        },
        decision=[*_by_the_sum(markov), *_by_simulation(answer), f"Read {markov.faults.counted()}."],
        tiles=list(_tiles(answer)),
        summary=Grid(["fault", "dispatch", "share of the rise"], rows).head(_FAULTS_ON_THE_TERMINAL),
        key_figures={
            **figures,
            "simulated_lotc_rate": simulated["value"],
            "simulated_lotc_rate_low": simulated["low"],
            "simulated_lotc_rate_high": simulated["high"],
            "simulated_verdict": answer.verdict,
        },
        tables={"faults": table},
        sections=lambda: sections(answer, ranked),
        files={FILE_NAME: answer.equivalent.text()},
    )


def _fault_values(markov: Sum) -> dict[str, dict[str, Any]]:
    control, rises = markov.faults.control, markov.rises
    shares = rises / (rises.sum() or 1)
    return {
        name: {
            "dispatch": control.dispatch[at],
            "rate": control.rates[at],
            "lotc_rate": control.added_rates[at],
            "rate_with_fault": control.base_rate + control.added_rates[at],
            "rise": rises[at],
            "share": shares[at],
        }
        for at, name in enumerate(markov.faults.names)
    }


def _by_the_sum(markov: Sum) -> Iterator[str]:
    study = markov.study
    limit, rate = f"the limit of {number(study.lotc_limit)}", f"{number(markov.lotc_rate)} {per_time('hour')}"
    margin = f", with a margin of {number(study.margin)} on the intervals" if study.margin != 1 else ""
    if study.base_lotc_rate > study.lotc_limit:
        base = f"{number(study.base_lotc_rate)} {per_time('hour')}"
        yield f"No interval will do: the base LOTC rate alone, {base}, breaks {limit}."
    elif not markov.meets_limit(0):
        yield (
            f"No long-time interval will do: short-time faults that stay "
            f"{duration(study.short_interval, default='hours')} already "
            f"bring the LOTC rate to {number(markov.rate_at(0))} {per_time('hour')}{margin}, above {limit}. "
            "Shorten short_interval, or forbid dispatch with the faults that add most."
        )
    elif markov.status == "infeasible":
        yield (
            f"A long-time interval of {duration(markov.long_interval, default='hours')} is too long: "
            f"the Markov sum gives a LOTC rate of {rate}{margin}, above {limit}, "
            f"which is reached at {duration(markov.longest_interval, default='hours')}."
        )
    else:
        yield _intervals(markov)
        yield f"The Markov sum gives a LOTC rate of {rate}{margin}, against {limit}."


def _intervals(markov: Sum) -> str:
    if not markov.has_long_faults:
        return "There are no long-time faults, so no inspection is needed for them."
    if math.isinf(markov.long_interval):
        return "By the Markov sum, no long-time interval reaches the limit, however long."
    if markov.long_interval == 0:
        return "Long-time faults must be fixed before flight."
    return (
        f"Inspect every {duration(markov.inspection_interval, default='hours')}, "
        f"so that a long-time fault stays {duration(markov.long_interval, default='hours')} on average."
    )


def _by_simulation(answer: Answer) -> Iterator[str]:
    if simulated := answer.simulated:
        what = "with long-time faults fixed before flight" if answer.sum.inspection_interval == 0 else "as flown"
        yield (
            f"Simulated {what}, with any number of faults at once and no margin, the rate is {number(simulated.value)} "
            f"(95 % interval {span(simulated.low, simulated.high)}), which {_VERDICTS[answer.verdict]}."
        )


def _tiles(answer: Answer) -> Iterator[Tile]:
    markov = answer.sum
    if markov.has_long_faults and markov.status != "infeasible":
        yield Tile("Inspection interval", number(markov.inspection_interval), time_name("hours"))
        yield Tile("Long-time interval", number(markov.long_interval), f"mean {time_name('hours')} that a fault stays")
    yield Tile(
        "LOTC rate by the sum", number(markov.lotc_rate), f"{per_time('hour')}; limit {number(markov.study.lotc_limit)}"
    )
    if answer.simulated:
        yield Tile("LOTC rate simulated", number(answer.simulated.value), _VERDICTS[answer.verdict])
