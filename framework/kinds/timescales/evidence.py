"""What a study's policies are fitted to: records, or a known life on each path."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from framework.context import Context
from framework.errors import Problems
from framework.kinds.timescales.consistency import check_keys
from framework.kinds.timescales.schema import TimescalesStudy
from framework.kinds.timescales.units import path_shares, read_units
from framework.laws import resolve_law
from framework.report.formats import count, number, percent
from modules.estimation.intervals import FEW_FAILURES
from modules.timescales.lives import KnownLife
from modules.timescales.paths import Paths
from modules.timescales.sample import TOLERANCE, Sample, Units

# The exact searches, by the number of rows that carry mass.
MAX_ROWS_BEST = 100_000
MAX_ROWS_TIMES_PATHS = 20_000_000
MAX_ROWS_RECTANGLE = {1: 10**6, 2: 10**6, 3: 100_000, 4: 3000, 5: 500, 6: 150, 7: 60, 8: 40, 9: 30, 10: 25}


@dataclass(frozen=True)
class Recorded:
    scales: list[str]
    path_names: list[str]
    """Empty where the records name no paths."""
    units: Units
    sample: Sample

    @property
    def unit_count(self) -> int:
        return int(self.units.count.sum())

    @property
    def failures(self) -> int:
        return int(self.units.count[self.units.failed].sum())

    @property
    def paths(self) -> Paths:
        return Paths.of(self.sample)


@dataclass(frozen=True)
class Modelled:
    scales: list[str]
    path_names: list[str]
    paths: Paths


Evidence = Recorded | Modelled


def gather(study: TimescalesStudy, context: Context) -> Evidence:
    problems = Problems()
    check_keys(study, problems)
    evidence: Evidence | None = None
    if study.data is not None:
        with problems.at():
            units, names = read_units(study, study.data, problems, context)
            evidence = Recorded(study.data.scales, names, units, units.weighted())
    elif not problems.lines:
        evidence = _modelled(study, problems, context)
    problems.raise_if_any()
    assert evidence is not None
    if any(policy.method == "paths" for policy in study.policies.values()):
        _check_usage_rates(evidence, problems)
    if isinstance(evidence, Recorded):
        _check_size(study, evidence, problems)
        _warn_of_thin_records(study, evidence, context)
    problems.raise_if_any()
    return evidence


def _modelled(study: TimescalesStudy, problems: Problems, context: Context) -> Modelled:
    lives = []
    for name, path in study.paths.items():
        with problems.at(f"paths.{name}.life"):
            assert path.life is not None
            lives.append(KnownLife(resolve_law(path.life, "", context)))
    names, paths = list(study.paths), list(study.paths.values())
    shares = path_shares(names, paths, np.ones(len(names)), problems)
    return Modelled(["time", "usage"], names, Paths(lives, np.array([path.usage_rate for path in paths]), shares))


def _check_usage_rates(evidence: Evidence, problems: Problems) -> None:
    ordered = sorted(zip(evidence.paths.usage_rates, evidence.path_names, strict=True))
    for (rate, name), (next_rate, next_name) in pairwise(ordered):
        if rate >= next_rate * (1 - TOLERANCE):
            problems.add(
                f"paths.{next_name}.usage_rate",
                f"equals that of '{name}', {number(rate)}; a \"paths\" policy needs different usage rates, so join "
                "the two paths or give their rates",
            )


def _check_size(study: TimescalesStudy, evidence: Recorded, problems: Problems) -> None:
    rows, scales = len(evidence.sample.mass), len(evidence.scales)
    for name, policy in study.policies.items():
        if policy.method == "paths":
            most, search = MAX_ROWS_TIMES_PATHS // len(evidence.path_names), f"on {len(evidence.path_names):,} paths"
        elif policy.weights == "best":
            most, search = MAX_ROWS_BEST, "for the best weights"
        elif policy.method == "rectangle" and policy.limits is None:
            most, search = MAX_ROWS_RECTANGLE.get(scales, 0), f"for a rectangle in {scales} scales"
        else:
            continue
        if rows > most:
            problems.add(
                f"policies.{name}",
                f"the limit of the exact search {search} is {most:,} rows of failures, got {rows:,}; "
                'use fewer scales or paths, or method = "combined" with weights = "min_cv"',
            )


def _warn_of_thin_records(study: TimescalesStudy, evidence: Recorded, context: Context) -> None:
    units, sample = evidence.units, evidence.sample
    if evidence.failures < FEW_FAILURES:
        context.warn(
            f"The evidence is thin: {count(evidence.failures, 'failure')}. Other records could move every limit far."
        )
    if sample.tail_mass > 0:
        context.warn(
            f"{percent(sample.tail_mass)} of lives (tail_mass) reach beyond the records, and were counted as failures "
            f"of the oldest suspended units, from {number(sample.tail_age)} {evidence.scales[0]}. Costs near and "
            "beyond that age are unreliable, that of running to failure among them."
        )
    failures = np.bincount(units.path, units.count * units.failed)
    if barren := [name for name, failed in zip(evidence.path_names, failures, strict=False) if not failed]:
        context.warn(f"{count(len(barren), 'path has', 'paths have')} no failures: {', '.join(barren[:10])}.")
    if 0 < study.bootstrap < round(10 / (1 - study.confidence)):
        context.warn(
            f"{count(study.bootstrap, 'resample is', 'resamples are')} too few for {percent(study.confidence)} "
            f"intervals; use at least {10 / (1 - study.confidence):,.0f}."
        )
