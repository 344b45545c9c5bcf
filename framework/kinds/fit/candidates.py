"""Fitting several candidates and ranking them, alike for distributions and repair processes."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from framework.context import Context
from framework.errors import StudyError
from framework.kinds.fit.wording import estimate_text, tenths
from framework.report.formats import count
from framework.report.parts import Grid
from modules.estimation.fitting import Fitted, NoMaximum, aicc
from modules.estimation.intervals import FEW_FAILURES, Interval

Candidate = TypeVar("Candidate", bound=Fitted)

NEAR_TIE = 2.0  # in AICc


class NoFit(StudyError):
    """No candidate has a peak. That refuses a study, but not one of its groups or modes."""


@dataclass(frozen=True)
class Ranking(Generic[Candidate]):
    """The candidates that have a fit, best first."""

    fits: dict[str, Candidate]
    aicc: dict[str, float | None]
    rejected: str | None = None
    """A candidate that a test has put behind others, whatever its AICc."""

    @property
    def best(self) -> str:
        return next(iter(self.fits))

    @property
    def winner(self) -> Candidate:
        return self.fits[self.best]

    @property
    def _others(self) -> list[str]:
        return [name for name in list(self.fits)[1:] if name != self.rejected]

    def behind(self, name: str) -> float | None:
        """How far its AICc is above the best one's."""
        score, least = self.aicc[name], self.aicc[self.best]
        return None if score is None or least is None else score - least

    @property
    def rivals(self) -> list[str]:
        """The others that the records cannot tell from the best."""
        gaps = {name: self.behind(name) for name in self._others}
        return [name for name, gap in gaps.items() if gap is not None and gap < NEAR_TIE]

    def verdict(self) -> list[str]:
        """A sentence on how clearly the best one wins, if it has a rival to beat."""
        others = self._others
        if self.rivals:
            names = " or ".join(self.rivals)
            return [f"The records cannot tell {self.best} from {names}: AICc differences under 2 decide nothing."]
        if others and (gap := self.behind(others[0])) is not None:
            return [f"The next best, {others[0]}, is {gap:,.1f} behind in AICc; differences under 2 decide nothing."]
        return []

    def summary(self, name: str, intervals: Mapping[str, Interval]) -> dict[str, Any]:
        """What `fits.NAME` holds for every candidate."""
        fit = self.fits[name]
        values = {"life": fit.law.as_table(), "log_likelihood": fit.log_likelihood, "aicc": self.aicc[name]}
        return values | {"intervals": interval_values(intervals)}

    def row(self, name: str, values: Mapping[str, Any]) -> dict[str, Any]:
        """The start of a candidate's row in the CSV table."""
        row = {"candidate": name, "aicc": self.aicc[name], "aicc_above_best": self.behind(name)}
        row["log_likelihood"] = values["log_likelihood"]
        for parameter, value in estimates(values).items():
            row[parameter] = value
            row |= {f"{parameter}_{end}": at for end, at in values["intervals"].get(parameter, {}).items()}
        return row

    def grid(self, fits: Mapping[str, Mapping[str, Any]], level: str) -> Grid:
        """The report's table of the candidates, from `fits` in result.json."""
        rows = [
            [name, parameters_text(values), *map(tenths, (values["log_likelihood"], values["aicc"], self.behind(name)))]
            for name, values in fits.items()
        ]
        caption = f"Best first, with {level} profile-likelihood intervals. AICc differences under 2 decide nothing."
        return Grid(["Candidate", "Parameters", "Log-likelihood", "AICc", "Above best"], rows, caption)


def rank(
    names: Iterable[str],
    fit: Callable[[str], Candidate],
    lives: float,
    failures: float | None,
    advice: str,
    context: Context,
) -> Ranking[Candidate]:
    """Fit each candidate, leave out those without a maximum, and order the rest by AICc."""
    fits: dict[str, Candidate] = {}
    reasons: dict[str, list[str]] = {}
    wanted = list(dict.fromkeys(names))
    with context.listener.progress("Fitting", len(wanted)) as advance:
        for name in wanted:
            try:
                fits[name] = fit(name)
            except NoMaximum as reason:
                reasons.setdefault(str(reason), []).append(name)
            advance(1)
    lines = [f"No fit of {', '.join(alike)}: {reason}. {advice}".strip() for reason, alike in reasons.items()]
    if not fits:
        raise NoFit(lines)
    for line in lines:
        context.warn(line)
    scores = {name: aicc(found.log_likelihood, found.parameter_count, lives) for name, found in fits.items()}
    if unscored := [name for name, score in scores.items() if score is None]:
        context.warn(
            f"The evidence is thin: {count(lives, 'life', 'lives')} cannot give an AICc for {', '.join(unscored)}. "
            "Candidates without one rank last."
        )
    if failures is not None and failures < FEW_FAILURES:
        context.warn(f"The evidence is thin: {count(failures, 'failure')}. Go by the intervals, not by the estimates.")

    def standing(name: str) -> tuple[float, float]:
        score = scores[name]
        return (fits[name].parameter_count, -fits[name].log_likelihood) if score is None else (0, score)

    return Ranking({name: fits[name] for name in sorted(fits, key=standing)}, scores)


def interval_values(intervals: Mapping[str, Interval]) -> dict[str, dict[str, float]]:
    return {name: interval._asdict() for name, interval in intervals.items()}


def estimates(values: Mapping[str, Any]) -> dict[str, float]:
    """A candidate's parameters, from its `fits.NAME`."""
    life = {name: value for name, value in values["life"].items() if name not in ("dist", "process")}
    return life | {name: values[name] for name in ("alpha", "age_factor") if name in values}


def parameters_text(values: Mapping[str, Any]) -> str:
    """A candidate's parameters with their intervals, on one line."""
    found = estimates(values).items()
    return "; ".join(f"{name} {estimate_text(value, values['intervals'].get(name))}" for name, value in found)
