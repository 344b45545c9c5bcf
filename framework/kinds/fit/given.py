"""A study that gives `life` in place of records: nothing is fitted."""

import numpy as np

from framework.context import Context
from framework.findings import Findings
from framework.kinds.fit.schema import FitStudy
from framework.kinds.fit.units import check_scenarios, named_units, unit_tables
from framework.kinds.fit.units_report import unit_figures, unit_grid, unit_sections, unit_sentences
from framework.kinds.fit.wording import b_life_label, law_text
from framework.laws import resolve_law
from framework.report import charts
from framework.report.formats import count, number
from framework.report.parts import Section, Tile
from framework.report.units import duration
from framework.tables.limits import LARGEST, SMALLEST
from modules.distributions import Distribution
from modules.errors import Refusal


def check(study: FitStudy, context: Context) -> list[str]:
    law = _law(study, context)
    return [f"The life is given: {law_text(law)}. Would report on {count(len(study.units or {}), 'unit')}."]


def run(study: FitStudy, context: Context) -> Findings:
    law = _law(study, context)
    units = named_units(law, study, context)
    moments = {"mean": law.expected_life(), "sd": law.standard_deviation()}
    b_lives = {key: float(law.quantile(share)) for key, share in study.b_life_shares().items()}

    def sections() -> list[Section]:
        ages = np.linspace(0.0, min(1.02 * float(law.quantile(0.995)), 1e300), 300)
        curve = charts.line(ages, law.survival(ages), law.name)
        return [Section("The life", [charts.chart([curve], "Age", "Share surviving")]), *unit_sections(units, study)]

    return Findings(
        values={
            "life": law.as_table(),
            **moments,
            "b_lives": {key: {"value": age} for key, age in b_lives.items()},
            "units": units,
        },
        decision=[
            f"The life is given as {law_text(law)}, with mean {duration(moments['mean'])}.",
            *unit_sentences(units, study.horizon),
        ],
        tiles=[
            Tile("Mean life", duration(moments["mean"]), f"standard deviation {number(moments['sd'])}"),
            *(Tile(b_life_label(key), duration(age)) for key, age in list(b_lives.items())[:3]),
        ],
        summary=unit_grid(units, study.horizon, brief=True) if units else None,
        key_figures=moments | b_lives | unit_figures(units, study),
        tables=unit_tables(units),
        sections=sections,
    )


def _law(study: FitStudy, context: Context) -> Distribution:
    assert study.life is not None
    check_scenarios(study, len(study.units or {}), context)
    law = resolve_law(study.life, "life", context)
    if not SMALLEST <= (median := float(law.quantile(0.5))) <= LARGEST:
        raise Refusal(f"must have a median between {SMALLEST:g} and {LARGEST:g}, got {median:g}", "life")
    return law
