"""The checks that span several keys of a schedule study."""

import math
from graphlib import CycleError, TopologicalSorter

from framework.errors import Problems
from framework.kinds.schedule.parts_file import PartList
from framework.kinds.schedule.schema import MOST_MONEY, MOST_STEPS, PartTable, ScheduleStudy
from framework.laws import Law
from modules.errors import suggestion
from modules.scheduling.steps import GUARD, LONGEST_LIFE, steps_down

_MOST_LINKS = 20_000
_MOST_SUGGESTIONS = 30  # each costs a pass over all names


def fixed_life(part: PartTable) -> float | None:
    """The life of a new part, unless it is random or there is none."""
    if isinstance(part.life, Law):
        return part.life.value if part.life.dist == "fixed" else None
    return part.life


def life_left(part: PartTable, life: float) -> float:
    """In the fitted specimen of a part with a fixed life."""
    if part.failed:
        return 0.0
    return max(life - (part.age or 0.0), 0.0) if part.remaining_life is None else part.remaining_life


def check_consistency(study: ScheduleStudy, parts: PartList) -> None:
    checks = _Checks(study, parts)
    checks.calendar()
    for name, part in parts.tables.items():
        (checks.access_only if part.life is None else checks.wearing)(name, part)
    checks.links()
    checks.scenarios()
    checks.problems.raise_if_any()


class _Checks:
    def __init__(self, study: ScheduleStudy, parts: PartList) -> None:
        self.study, self.parts, self.problems = study, parts, Problems()
        self.steps: int | None = None

    def calendar(self) -> None:
        study, steps = self.study, self.study.horizon / self.study.time_step
        if steps > MOST_STEPS + 0.5:
            self.problems.add("horizon", f"is {steps:,.6g} steps; the limit is {MOST_STEPS:,}. Take a longer time_step")
        elif round(steps) < 1 or abs(steps - round(steps)) > GUARD:
            message = f"must be a whole number of steps of {study.time_step:g}, got {study.horizon:.12g}"
            self.problems.add("horizon", f"{message}, which is {steps:.12g}")
        else:
            self.steps = round(steps)
        self._one_for_each_step("visit_cost", study.visit_cost)
        costs = study.visit_cost if isinstance(study.visit_cost, list) else [study.visit_cost]
        if any(MOST_MONEY < cost < math.inf for cost in costs):
            self.problems.add("visit_cost", f"must be at most {MOST_MONEY:g}, or inf to forbid a visit")
        if all(part.life is None for part in self.parts.tables.values()):
            self.problems.add("parts", "needs at least one part with a life, in [parts.NAME] or in the [data] table")

    def access_only(self, name: str, part: PartTable) -> None:
        keys = [key for key in ("cost", "age", "failed", "min_end_life", "end_value") if getattr(part, key)]
        keys += ["remaining_life"] * (part.remaining_life is not None)
        if keys:
            advice = "a part without one is only removed for access"
            self._add(name, "life", f"is required with {' and '.join(keys)}; {advice}")

    def wearing(self, name: str, part: PartTable) -> None:
        if part.cost is None:
            self._add(name, "cost", "is required for a part with a life")
        self._one_for_each_step(self.parts.key(name, "cost"), part.cost)
        given = [key for key in ("age", "remaining_life") if getattr(part, key) is not None] + ["failed"] * part.failed
        if len(given) > 1:
            self._add(name, given[-1], f"give at most one of age, remaining_life and failed, got {' and '.join(given)}")
        life = fixed_life(part)
        if life is None:
            if part.remaining_life is not None:
                self._add(name, "remaining_life", "is not known for a random life; give age or failed")
            for key in ("min_end_life", "end_value"):
                if getattr(part, key):
                    self._add(name, key, "is for fixed lives only, and this part's life is random")
            return
        self._lasts_a_step(self.parts.key(name, "life"), life)
        for key in ("remaining_life", "min_end_life"):
            if (value := getattr(part, key) or 0.0) > life:
                self._add(name, key, f"must be at most the life, {life:.12g}, got {value:.12g}")

    def links(self) -> None:
        tables, modules = self.parts.tables, self.study.modules
        before = {name: part.after_all + part.after_any for name, part in tables.items()}
        if (total := sum(map(len, before.values()))) > _MOST_LINKS:
            self.problems.add("parts", f"after_all and after_any list {total:,} names; the limit is {_MOST_LINKS:,}")
            return
        for name, part in tables.items():
            if part.module is not None and part.module not in modules:
                hint = self._hint(part.module, modules) or f"; add [modules.{part.module}]"
                self._add(name, "module", f"unknown module '{part.module}'{hint}")
            for key in ("after_all", "after_any"):
                for other in getattr(part, key):
                    if other not in tables:
                        self._add(name, key, f"unknown part '{other}'{self._hint(other, tables)}")
        try:
            TopologicalSorter(before).prepare()
        except CycleError as error:
            cycle = error.args[1][::-1]
            key = "after_all" if cycle[1] in tables[cycle[0]].after_all else "after_any"
            self._add(cycle[0], key, f"the links form a cycle: {' after '.join(cycle)}")

    def scenarios(self) -> None:
        scenarios = self.study.scenarios
        if scenarios is None:
            return
        if self.study.method == "exact":
            self.problems.add("scenarios", 'cannot be used with method = "exact", which takes the distributions whole')
        if self.study.simulation is not None:
            self.problems.add("simulation", "draws lives from the distributions, so it cannot be used with [scenarios]")
        if abs((total := math.fsum(one.probability for one in scenarios.values())) - 1) > 1e-5:
            self.problems.add(
                "scenarios", f"each has a probability, and the probabilities must sum to 1, got {total:.9g}"
            )
        wearing = {name: part for name, part in self.parts.tables.items() if part.life is not None}
        for title, scenario in scenarios.items():
            for name, lives in scenario.lives.items():
                key = f"scenarios.{title}.lives.{name}"
                if name not in wearing:
                    unknown = f"unknown part{self._hint(name, wearing)}"
                    self.problems.add(key, "this part has no life" if name in self.parts.tables else unknown)
                    continue
                part, life = wearing[name], fixed_life(wearing[name])
                if lives[0] and (part.failed or (life is not None and life_left(part, life) == 0)):
                    self.problems.add(key, f"must start with 0, since {name} is failed or due now, got {lives[0]:g}")
                for position, successor in enumerate(lives[1:], 1):
                    self._lasts_a_step(f"{key}.{position}", successor)

    def _add(self, name: str, key: str, message: str) -> None:
        self.problems.add(self.parts.key(name, key), message)

    def _hint(self, name: str, known: dict) -> str:
        return suggestion(name, known) if len(self.problems.lines) < _MOST_SUGGESTIONS else ""

    def _one_for_each_step(self, key: str, amounts: float | list[float] | None) -> None:
        if isinstance(amounts, list) and self.steps is not None and len(amounts) != self.steps + 1:
            self.problems.add(key, f"needs {self.steps + 1} values, for steps 0 to {self.steps}, got {len(amounts)}")

    def _lasts_a_step(self, key: str, life: float) -> None:
        step = self.study.time_step
        if steps_down(life, step) < 1:
            self.problems.add(key, f"must be at least one time_step ({step:g}), got {life:g}")
        elif life / step > LONGEST_LIFE:
            self.problems.add(key, f"must be at most {LONGEST_LIFE:,} steps, got {life / step:.3g}")
