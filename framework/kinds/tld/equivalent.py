"""The same faults and inspections as a policy study, and its simulation."""

import keyword
import math
import re
import unicodedata
from dataclasses import dataclass, replace
from typing import Any

from framework.context import Context
from framework.kinds.tld.faults import Faults
from framework.kinds.tld.schema import TldStudy
from framework.report.formats import toml_text, toml_value
from framework.validation import validate
from modules.pipeline.sample import Estimate
from modules.simulation.language import STATE_NAMES
from modules.simulation.measures import RESERVED

FILE_NAME = "equivalent_policy.toml"

_OWN_NAMES = ("base_lotc_rate", "short_interval", "inspection_interval", "thrust_control")
_TASK_NAMES = ("lotc", "short_time_repair", "inspection")
_LONGEST_NAME = 40
_TERMS_IN_A_BRACKET = 50  # Python's parser nests once for each term of a sum
_EVENT_BUDGET, _FAULTS_THAT_DOUBLE_AN_EVENT = 3e8, 40

_PREFACE = """\
# The faults and inspections of a tld study, as a policy study to add costs and wear-out to.
# Its failure_rate is the LOTC rate. thrust_control fails at the base rate plus what each present fault adds.
# No-dispatch faults are left out, since they are fixed before flight.
"""


@dataclass(frozen=True)
class Equivalent:
    study: dict[str, Any]
    components: dict[str, str]
    """The component that stands for each fault that can be present in flight."""
    mean_hazard: str
    """The LOTC rate as a formula of the time that each fault is present."""

    def text(self) -> str:
        renamed = [f"# {own} is {toml_value(name)}\n" for name, own in self.components.items() if own != name]
        return "".join([_PREFACE, *renamed, toml_text(self.study)])


def equivalent_policy(study: TldStudy, faults: Faults, inspection_interval: float) -> Equivalent:
    control = faults.control
    stays = {"short": study.short_interval, "long": inspection_interval, "none": 0}
    flown = [at for at, dispatch in enumerate(control.dispatch) if stays[dispatch] > 0 and control.rates[at] > 0]
    names = dict(zip(flown, _identifiers([faults.names[at] for at in flown]), strict=True))
    short, long = ([names[at] for at in flown if control.dispatch[at] == one] for one in ("short", "long"))

    def added(term: str) -> str:
        return _sum([f"{float(control.added_rates[at])!r} * {term}({name})" for at, name in names.items()])

    parameters = {"base_lotc_rate": study.base_lotc_rate}
    thrust_control: dict[str, Any] = {"life": _exponential("base_lotc_rate")}
    if flown:
        thrust_control["aging_rate"] = f"1 + ({added('failed')}) / base_lotc_rate"
    tasks = {"lotc": {"on": "failure(thrust_control)", "do": _clearing(["thrust_control", *names.values()])}}
    if short:
        parameters["short_interval"] = study.short_interval
        tasks["short_time_repair"] = {"on": f"failure({', '.join(short)})", "delay": "short_interval"}
    if long and math.isfinite(inspection_interval):
        parameters["inspection_interval"] = inspection_interval
        tasks["inspection"] = {"on": "every(inspection_interval)", "do": _clearing(long)}
    budget = study.simulation.max_events or _EVENT_BUDGET / (1 + len(flown) / _FAULTS_THAT_DOUBLE_AN_EVENT)
    policy = {
        "kind": "policy",
        "title": f"{study.title}: the equivalent policy",
        "seed": study.seed,
        "parameters": parameters,
        "components": {
            "thrust_control": thrust_control,
            **{name: {"life": _exponential(float(control.rates[at]))} for at, name in names.items()},
        },
        "system": {"up": "thrust_control"},
        "tasks": tasks,
        "simulation": {"precision": study.simulation.precision, "max_events": math.ceil(budget)},
        "optimize": {"minimize": "failure_rate"},
    }
    mean_hazard = f"base_lotc_rate + {added('unavailability')}" if flown else "base_lotc_rate"
    return Equivalent(policy, {faults.names[at]: name for at, name in names.items()}, mean_hazard)


def simulate(equivalent: Equivalent, context: Context) -> tuple[Estimate, dict[str, Any]]:
    """The LOTC rate, and the effort that it took.

    Averaging the hazard has the same mean as counting LOTC events, with less noise, and works however rare they are.
    """
    from framework.kinds.policy.model import build_model
    from framework.kinds.policy.schema import PolicyStudy
    from framework.kinds.policy.solution import solve
    from framework.kinds.policy.values import effort_values

    simulation = equivalent.study["simulation"] | {"rare_events": False}
    content = equivalent.study | {"simulation": simulation, "optimize": {"minimize": equivalent.mean_hazard}}
    model = build_model(validate(PolicyStudy, content), context)
    model = replace(model, options=replace(model.options, for_other_measures=0.0))
    solution = solve(model, context)
    sample, problem = solution.outcome.best.sample, model.problem
    assert sample is not None
    return sample.estimate(problem.objectives[0].formula, problem.values({})), effort_values(solution)


def _identifiers(names: list[str]) -> list[str]:
    """Names that an expression can hold, as near to the faults' own as they can be."""
    taken, found = {*_OWN_NAMES, *_TASK_NAMES, *STATE_NAMES, *RESERVED, *keyword.kwlist}, []
    for name in names:
        letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        stem = re.sub(r"\W+", "_", letters).strip("_")[:_LONGEST_NAME]
        candidate = stem = stem if stem[:1].isalpha() else f"fault_{stem}".rstrip("_")
        repeat = 1
        while candidate in taken:
            repeat += 1
            candidate = f"{stem}_{repeat}"
        taken.add(candidate)
        found.append(candidate)
    return found


def _sum(terms: list[str]) -> str:
    if len(terms) <= _TERMS_IN_A_BRACKET:
        return " + ".join(terms)
    starts = range(0, len(terms), _TERMS_IN_A_BRACKET)
    return " + ".join(f"({_sum(terms[start : start + _TERMS_IN_A_BRACKET])})" for start in starts)


def _clearing(names: list[str]) -> str:
    return f"replace({', '.join(names)}, where=failed(each))"


def _exponential(rate: float | str) -> dict[str, Any]:
    return {"dist": "exponential", "rate": rate}
