"""`model = "crack"`: damage measured at inspections."""

from collections.abc import Container
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from framework.context import Context
from framework.errors import Problems
from framework.findings import Findings
from framework.kinds.fit import crack_report
from framework.kinds.fit.records import read_parts
from framework.kinds.fit.schema import CRACK_PARAMETERS, FitStudy
from framework.kinds.fit.units import Units, check_scenarios, quantile_values, unit_tables, unit_values
from framework.kinds.fit.units_report import unit_figures, unit_grid, unit_sections, unit_sentences
from framework.kinds.fit.wording import span_text
from framework.laws import Law, resolve_law
from framework.report.formats import count, listing, number, percent
from framework.report.parts import Tile
from framework.report.units import duration
from modules.distributions import Lognormal
from modules.errors import Refusal
from modules.estimation.cracks.model import Readings, check_evidence
from modules.estimation.intervals import FEW_FAILURES

if TYPE_CHECKING:
    from modules.estimation.cracks.fitting import CrackFit

MAX_UNCERTAIN_PAIRS = 5_000  # units predicted with parameter uncertainty, times distinct parts in the data


@dataclass(frozen=True)
class _Problem:
    recorded: dict[str, Readings]
    named: dict[str, Readings]
    given: dict[str, Any]

    def __str__(self) -> str:
        parts = self.recorded.values()
        readings, cracked = sum(len(part.times) for part in parts), sum(part.cracked for part in parts)
        return f"{count(readings, 'reading')} of {count(len(parts), 'part')}, {cracked:,} of them cracked"


def check(study: FitStudy, context: Context) -> list[str]:
    problem = _problem(study, context)
    wanted = ", ".join(name for name in CRACK_PARAMETERS if name not in problem.given) or "nothing"
    return [f"Read {problem}. Would estimate {wanted}, and predict {count(len(problem.named), 'further part')}."]


def run(study: FitStudy, context: Context) -> Findings:
    from pandas import DataFrame

    from modules.estimation.cracks.fitting import fit_cracks

    problem = _problem(study, context)
    with context.listener.progress("Fitting", None):
        fit = fit_cracks(list(problem.recorded.values()), problem.given)
        exponent = None if "exponent" in problem.given else fit.exponent_interval(study.confidence)._asdict()
    model, parts = fit.model, problem.recorded | problem.named
    _warn(fit, problem, exponent, context)
    units = _units(fit, problem, study, context)
    estimates = {
        f"{name}_{key}": getattr(getattr(model, name), key) for name in CRACK_PARAMETERS[:2] for key in ("mu", "sigma")
    }
    estimates = {"exponent": model.exponent, "measurement_sd": model.measurement_sd, **estimates}
    over = {name: values for name, values in units.items() if values["over_limit_probability"] > 0.5}
    start, recorded = float(model.initiation.quantile(0.5)), problem.recorded.values()
    opening = f"From {problem}," if len(problem.given) < len(CRACK_PARAMETERS) else "With the parameters given,"
    decision = [
        f"{opening} half of all parts start to crack by age {duration(start)}, and a crack then grows as time to the "
        f"power {number(model.exponent, 3)}."
    ]
    if over:
        names = listing(list(over))
        decision.append(f"Probably over the limit of {number(study.limit)} already: {names}.")
    decision += unit_sentences({name: units[name] for name in units if name not in over}, study.horizon, bool(over))
    return Findings(
        values={
            "data": {
                "units": len(recorded),
                "cracked": sum(part.cracked for part in recorded),
                "readings": sum(len(part.times) for part in recorded),
            },
            "initiation": model.initiation.as_table(),
            "growth": model.growth.as_table(),
            "exponent": model.exponent,
            "measurement_sd": model.measurement_sd,
            "log_likelihood": fit.log_likelihood if recorded else None,
            "intervals": {"exponent": exponent} if exponent else {},
            "units": units,
        },
        decision=decision,
        tiles=[
            Tile("Median age at cracking", duration(start), f"10 % by {number(float(model.initiation.quantile(0.1)))}"),
            Tile(
                "Exponent",
                number(model.exponent, 3),
                f"{percent(study.confidence)}: {span_text(exponent)}" if exponent else "given",
            ),
            Tile("Over the limit", f"{len(over):,} of {len(units):,}", f"limit {number(study.limit)}"),
        ],
        summary=unit_grid(units, study.horizon, brief=True),
        key_figures=estimates | unit_figures(units, study),
        tables={"parameters": DataFrame(list(estimates.items()), columns=["parameter", "value"]), **unit_tables(units)},
        sections=lambda: [
            *crack_report.sections(model, exponent, parts, units, study),
            *unit_sections(units, study),
        ],
    )


def _problem(study: FitStudy, context: Context) -> _Problem:
    problems, recorded = Problems(), {}
    given = {name: value for name in CRACK_PARAMETERS if (value := getattr(study, name)) is not None}
    for name, value in list(given.items()):
        with problems.at():
            if isinstance(value, Law):
                law = given[name] = resolve_law(value, name, context)
                if not isinstance(law, Lognormal):
                    raise Refusal(f"must be a lognormal distribution, got {law.name}", name)
                if not (1e-4 <= law.sigma <= 8 and abs(law.mu) <= 300):
                    raise Refusal("needs sigma from 0.0001 to 8, and mu from -300 to 300", name)
    with problems.at():
        recorded = read_parts(study, context) if study.data else {}
    initial = study.initial_length or 0.0
    named = {name: Readings.of(u.times or [], u.lengths or [], initial) for name, u in (study.units or {}).items()}
    for name in named.keys() & recorded.keys():
        problems.add(f"units.{name}", "is also a part in the data, which is predicted anyway; choose another name")
    if study.measurement_sd is not None:
        for name, part in (recorded | named).items():
            with problems.at(_place(name, named)):
                part.check_precision(study.measurement_sd)
    if study.parameter_uncertainty and len(named) * len(set(recorded.values())) > MAX_UNCERTAIN_PAIRS:
        sizes = f"{count(len(named), 'unit')} times {count(len(set(recorded.values())), 'distinct part')} in the data"
        problems.add("parameter_uncertainty", f"{sizes} is past the limit of {MAX_UNCERTAIN_PAIRS:,}")
    problems.raise_if_any()
    check_evidence(list(recorded.values()), given)
    check_scenarios(study, len(recorded) + len(named), context)
    if study.parameter_uncertainty and not named:
        context.warn("parameter_uncertainty applies to each [units.NAME], and the study has none.")
    return _Problem(recorded, named, given)


def _place(name: str, named: Container[str]) -> str:
    """Where the user finds a part's readings."""
    return f"units.{name}" if name in named else f"data, part '{name}'"


def _units(fit: "CrackFit", problem: _Problem, study: FitStudy, context: Context) -> Units:
    from modules.estimation.cracks.posterior import CrackLife, Posterior
    from modules.estimation.cracks.predictive import predicted_life

    initial = study.initial_length or 0.0
    rise, parts = (study.limit or 0.0) - initial, problem.recorded | problem.named
    known: dict[Readings, dict[str, Any]] = {}
    units = {}
    with context.listener.progress("Remaining lives", len(parts)) as advance:
        for name, readings in parts.items():
            if readings not in known:
                try:
                    posterior = Posterior(fit.model, readings)
                except Refusal as refusal:
                    raise refusal.under(_place(name, problem.named)) from None
                life = CrackLife(posterior, rise)
                values = known[readings] = unit_values(name, readings.age, life, study, context)
                values["over_limit_probability"] = float(life.cdf(0.0))
                if study.horizon is not None:
                    for key, share in (("length_median", 0.5), ("length_p90", 0.9)):
                        values[key] = initial + posterior.rise_quantile(share, readings.age + study.horizon)
            units[name] = dict(known[readings])
            if study.parameter_uncertainty and name in problem.named:
                predicted = predicted_life(fit, readings, rise)
                units[name]["with_uncertainty"] = quantile_values(predicted, study.horizon)
                if predicted.open_ended:
                    context.warn(
                        f"With parameter uncertainty, '{name}' may never reach the limit: the records cannot rule out "
                        "that growth stops. Its with_uncertainty figures depend on where the tail is cut, so treat "
                        "them as rough."
                    )
            advance(1)
    return units


def _warn(fit: "CrackFit", problem: _Problem, exponent: dict[str, float] | None, context: Context) -> None:
    cracked = sum(part.cracked for part in problem.recorded.values())
    if fit.free.any() and cracked < FEW_FAILURES:
        context.warn(
            f"The evidence is thin: {count(cracked, 'cracked part')}. Remaining lives take the estimates as exact, "
            "except those under with_uncertainty (parameter_uncertainty = true)."
        )
    for name in dict.fromkeys(coordinate.split(".")[0] for coordinate in fit.unsettled):
        context.warn(
            f"The readings do not settle {name}: its estimate ran to a limit of the search, and may leave out real "
            f"differences between parts. State {name} in the study if you know it."
        )
    if exponent and (exponent["low"] == 0 or np.isinf(exponent["high"])):
        context.warn("The readings do not bound the exponent, so predictions far ahead mean little.")
    misfits = [name for name, part in (problem.recorded | problem.named).items() if part.strays_from(fit.model)]
    if misfits:
        context.warn(
            f"The readings of {count(len(misfits), 'part')} ('{misfits[0]}'{', ...' if len(misfits) > 1 else ''}) "
            "follow no growth curve within the measurement error. Look for a typing error, a repair or a change of "
            "part, and do not trust that prediction."
        )
