"""`model = "distribution"`: one life per item."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from framework.context import Context
from framework.errors import Problems
from framework.findings import Findings
from framework.kinds.fit import distribution_report, strata_report, working_report
from framework.kinds.fit.candidates import estimates
from framework.kinds.fit.clock import time_unit
from framework.kinds.fit.covariates import named_conditions
from framework.kinds.fit.groups import ENDS, Analysis, Groups, summary_row, with_groups
from framework.kinds.fit.life_model import LifeModel, families, fit_life
from framework.kinds.fit.life_values import curve_columns, curve_values, life_values
from framework.kinds.fit.records import read_lives
from framework.kinds.fit.samples import LifeSample, Running
from framework.kinds.fit.schema import FitStudy
from framework.kinds.fit.units import check_scenarios, unit_tables
from framework.kinds.fit.units_report import unit_figures, unit_sections, unit_sentences
from framework.kinds.fit.verdicts import check_section, check_sentences, check_values
from framework.kinds.fit.wording import b_life_label, estimate_text, law_text, span_text, tenths, unit_sentence
from framework.report.formats import listing, number, percent
from framework.report.parts import Grid, Section, Tile
from framework.report.units import duration, time_label
from modules.distributions import Weibull
from modules.errors import suggestion
from modules.estimation.checks import Check
from modules.estimation.fitting import least_scale
from modules.estimation.kaplan_meier import KaplanMeier, kaplan_meier
from modules.estimation.turnbull import turnbull

if TYPE_CHECKING:
    from pandas import DataFrame


def check(study: FitStudy, context: Context) -> list[str]:
    sample = _sample(study, context)
    return [*sample.working.sentences(), f"Read {sample.tally}. Would fit {', '.join(families(study))}."]


def run(study: FitStudy, context: Context) -> Findings:
    sample = _sample(study, context)
    if not sample.evidence:
        return _bound_only(sample, study, context)

    def analyse(own: LifeSample, context: Context) -> Analysis[LifeModel]:
        model = fit_life(own, study, context)
        return Analysis(life_values(model, study, context), model.ranking, model)

    has_groups = study.data is not None and study.data.by is not None
    pooled = analyse(replace(sample, running=Running()) if has_groups else sample, context)
    groups, model = with_groups(pooled, sample, analyse, context), pooled.detail
    values, observed = groups.values, model.curve or turnbull(model.lives)
    for name in study.units or {}:
        values["units"].setdefault(name, None)  # its group has no fit
    own_estimates = {} if model.modes else estimates(values["fits"][model.ranking.best])
    return Findings(
        values=values | {"time_unit": time_unit(study)},
        decision=_decision(model, groups, study),
        tiles=_tiles(model, values, study),
        summary=_summary(model, values),
        key_figures={
            "best": values["best"],
            **_life_columns(values),
            **own_estimates,
            **unit_figures(groups.units, study),
        },
        tables=_tables(model, groups, observed, study),
        sections=lambda: _sections(model, groups, observed, study),
    )


def _sample(study: FitStudy, context: Context) -> LifeSample:
    sample, problems = read_lives(study, context), Problems()
    check_scenarios(study, len(study.units or {}) + len(sample.assets), context)
    assets = set(sample.assets)
    for name, unit in (study.units or {}).items():
        if name in assets:
            problems.add(f"units.{name}", "is an asset of the records, which give its age; choose another name")
        if unit.group is not None and sample.groups.place(unit.group) is None:
            problems.add(f"units.{name}.group", f"is no group{suggestion(str(unit.group), sample.groups.names)}")
    problems.raise_if_any()
    if sample.design:
        named_conditions(sample.design, study)
    return sample


def _decision(model: LifeModel, groups: Groups[LifeModel], study: FitStudy) -> list[str]:
    values, sample = groups.values, model.sample
    which = "life" if model.modes else "best life" if len(model.ranking.fits) > 1 else "fitted life"
    where = f" at '{next(iter(study.conditions))}'" if study.conditions else ""
    sentences = [f"From {sample.tally}, the {which}{where} is {law_text(model.law)}.{unit_sentence(time_unit(study))}"]
    for key, share in list(study.b_life_shares().items())[:1]:
        age = values["b_lives"][key]
        interval = f" ({percent(study.confidence)} interval: {span_text(age)})" if "low" in age else ""
        sentences.append(f"{number(100 * share)} % fail by age {duration(age['value'])}{interval}.")
    if model.modes:
        shares = sorted(((mode["share"], name) for name, mode in values["modes"].items()), reverse=True)
        sentences.append(
            f"Run to failure, {listing([f'{percent(share)} would end by {name!r}' for share, name in shares])}."
        )
    return [
        *sentences,
        *check_sentences(values["checks"]),
        *([] if model.modes else model.ranking.verdict()),
        *groups.sentences(),
        *unit_sentences(groups.units, study.horizon),
        *sample.working.sentences(),
    ]


def _tiles(model: LifeModel, values: dict[str, Any], study: FitStudy) -> list[Tile]:
    tiles = [Tile("Life", model.law.name.replace("_", " "), f"mean {duration(values['mean'])}")]
    for key, age in list(values["b_lives"].items())[:3]:
        note = f"{percent(study.confidence)}: {span_text(age)}" if "low" in age else "all modes together"
        tiles.append(Tile(time_label(b_life_label(key)), number(age["value"]), note))
    return tiles


def _summary(model: LifeModel, values: dict[str, Any]) -> Grid:
    first = list(values["b_lives"])[:1]

    def b_life(own: dict[str, Any]) -> list[str]:
        return [estimate_text(own["b_lives"][key]["value"], own["b_lives"][key]) for key in first]

    if model.modes:
        rows = [
            [name, own["data"]["failures"], law_text(model.modes[name].law), *b_life(own)]
            for name, own in values["modes"].items()
        ]
        return Grid(["Mode", "Failures", "Life", *(time_label(b_life_label(key)) for key in first)], rows)
    rows = [
        [law_text(model.ranking.fits[name].law), tenths(own["aicc"]), *b_life(own)]
        for name, own in values["fits"].items()
    ]
    return Grid(["Life", "AICc", *(time_label(b_life_label(key)) for key in first)], rows)


def _tables(
    model: LifeModel, groups: Groups[LifeModel], observed: KaplanMeier, study: FitStudy
) -> dict[str, "DataFrame"]:
    from pandas import DataFrame

    values = groups.values
    rows = [model.ranking.row(name, own) | _life_columns(own) for name, own in values["fits"].items()]
    tables = {"candidates": DataFrame(rows)}
    if model.curve is None:
        tables["turnbull"] = DataFrame({"time": observed.times, "survival": observed.survival})
    else:
        counts = {"at_risk": observed.at_risk.astype(int), "failures": observed.failures.astype(int)}
        tables["kaplan_meier"] = DataFrame(curve_columns(observed, observed.times, study.confidence) | counts)
    modes = [
        {**({"group": group} if "groups" in values else {}), "mode": name, "share": mode["share"], **summary_row(mode)}
        for group, own in {"": values, **values.get("groups", {})}.items()
        for name, mode in own.get("modes", {}).items()
    ]
    tables |= {"modes": DataFrame(modes)} if modes else {}
    tables |= {"coefficients": DataFrame(strata_report.coefficient_rows(values))} if model.sample.design else {}
    return tables | groups.tables() | unit_tables(groups.units) | model.sample.working.tables()


def _sections(model: LifeModel, groups: Groups[LifeModel], observed: KaplanMeier, study: FitStudy) -> list[Section]:
    plot, *candidates = distribution_report.sections(model, groups.values["fits"], observed, study)
    return [
        plot,
        check_section(groups.values),
        *strata_report.sections(model, groups, study),
        *candidates,
        *unit_sections(groups.units, study),
        *working_report.sections(model.sample.working),
    ]


def _life_columns(values: dict[str, Any]) -> dict[str, float]:
    ages = values["b_lives"].items()
    b_lives = {key + suffix: age[end] for key, age in ages for end, suffix in ENDS.items() if end in age}
    return b_lives | {"mean": values["mean"]}


def _bound_only(sample: LifeSample, study: FitStudy, context: Context) -> Findings:
    """No failure and a known shape: all that can be said is that the scale is not below some value."""
    assert study.shape is not None
    lives, working = sample.lives, sample.working
    bound = Weibull(least_scale(lives, study.shape, study.confidence), study.shape)
    level = percent(study.confidence)
    context.warn("Nothing failed, so there is no estimate of the life or of any remaining life: only a lower bound.")
    curve = kaplan_meier(lives.time, lives.failed, lives.entry, lives.count)
    fits = {"weibull": {"intervals": {"scale": {"low": bound.scale, "high": None}}}}
    unknown = dict.fromkeys(("best", "life", "mean", "sd"))
    return Findings(
        values={"data": asdict(sample.tally), "ranking": [], **unknown, "fits": fits, "units": {}}
        | {"kaplan_meier": curve_values(curve, study), "checks": check_values({"fit": Check(), "trend": Check()})}
        | working.values(sample.exposure)
        | {"time_unit": time_unit(study)},
        decision=[
            f"From {sample.tally}, and if the Weibull shape is {number(study.shape)}, the scale is above "
            f"{number(bound.scale, 5)} with {level} confidence.{unit_sentence(time_unit(study))}",
            *working.sentences(),
        ],
        tables=working.tables(),
        tiles=[Tile("Scale, at least", number(bound.scale, 5), f"one-sided, {level}")],
        key_figures={"scale_low": bound.scale},
        sections=lambda: [*distribution_report.bound_sections(bound, study), *working_report.sections(working)],
    )
