"""Filling the tables of components and their units."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from modules.distributions import Distribution, Exponential, GammaWear
from modules.errors import Refusal
from modules.expressions import calls_in, names_in
from modules.simulation.builder import Builder, pointing_to_row
from modules.simulation.common_cause import Split, split
from modules.simulation.layout import BY_WEAR, IN_STAGES, NONE, ONE_STAY, TOLERANCE
from modules.simulation.reading import reads_state, words_in
from modules.simulation.rules import REPLACE_IT, Component, Trigger, sets_only
from modules.simulation.stages import Life, Stages

_NEVER = 1e290
"""The mean of a unit's own life where all its failures have a common cause. A draw from it is still finite."""


class Components:
    def __init__(self, builder: Builder) -> None:
        self._builder, rules = builder, builder.rules
        self._stays: dict[str, list[Distribution]] = {}
        for component in rules.components:
            with pointing_to_row(component):
                self._stays[component.name] = self._stays_of(component)
        firsts = {name: stays[0] for name, stays in self._stays.items()}
        self.lives: tuple[Life, ...] = tuple(
            Stages(tuple(self._stays[one.name])) if one.stages else firsts[one.name] for one in rules.components
        )
        self.splits: dict[str, Split] = {cause.name: split(cause, builder, firsts) for cause in rules.common_causes}
        for cause in rules.common_causes:
            share = self.splits[cause.name].own_share
            for name in cause.components:
                self._stays[name] = [Exponential(firsts[name].expected_life() / share if share else _NEVER)]
        self._up_reads_failed = "failed" in words_in(rules.up)
        self._readers = self._find_readers()

    @property
    def has_fixed_stays(self) -> bool:
        return any(stay.name == "fixed" for stays in self._stays.values() for stay in stays)

    def add_all(self) -> dict[str, int]:
        """Returns the header's lists of the components whose aging rate reads `system_up`, or a calendar."""
        builder = self._builder
        for component, life in zip(builder.rules.components, self.lives, strict=True):
            with pointing_to_row(component):
                self._add(component, life)
        if builder.review.has_dependent_failures or any(one.stages or one.wears for one in builder.rules.components):
            builder.added("condition", [{}] * len(builder.rows["unit"]))
        up_readers = builder.listed("up_reader", self._readers["system_up", ""])
        return up_readers | builder.listed("calendar_reader", self._readers["calendar", ""])

    def _stays_of(self, component: Component) -> list[Distribution]:
        key = f"{component.key}.life"
        stays = [self._builder.law(rule, f"{key}.stages.{place}") for place, rule in enumerate(component.stages)]
        stays = stays or [self._builder.law(component.life, key)]
        if all(stay.name == "fixed" and stay.expected_life() == 0 for stay in stays):
            raise Refusal("must be above 0, got 0", key)
        return stays

    def _find_readers(self) -> dict[tuple[str, str], list[int]]:
        """The components whose aging rate reads each ("component", name), or each (word, "")."""
        readers: dict[tuple[str, str], list[int]] = defaultdict(list)
        for number, component in enumerate(self._builder.rules.components):
            calls = calls_in(component.aging_rate)
            read = names_in(*(call for call in calls if call.function != "calendar"))
            for name in dict.fromkeys(component.name if name == "each" else name for name in read):
                readers["component", name].append(number)
            for word in words_in(*calls):
                readers[word, ""].append(number)
        return readers

    def _add(self, component: Component, life: Life) -> None:
        builder = self._builder
        name, key, units = component.name, component.key, builder.units[component.name]
        laws = [builder.add_law(stay) for stay in self._stays[name]]
        varies = reads_state(component.aging_rate)
        rate = 1.0 if varies else builder.not_negative(component.aging_rate, f"{key}.aging_rate")
        listeners = builder.review.listeners.get(Trigger("failure", (name,)), [])
        builder.add(
            "component",
            first_unit=units.start,
            last_unit=units.stop,
            life=laws[0],
            direct=self._direct_task(listeners),
            tally=builder.quantities.first_column[name],
            blame_tally=builder.quantities.first_column.get((name, "blame"), NONE),
            aging_rate=builder.amount_formula(component.aging_rate, f"{key}.aging_rate") if varies else NONE,
            has_own_rates="each" in names_in(component.aging_rate),
            remembers=builder.review.remembers(name, life.name),
            supposed_stage=NONE,
            **self._course(component, life, laws),
            **builder.listed("listener", listeners),
            **builder.listed("dependent", self._readers["component", name]),
        )
        unit = {"component": builder.numbers[name], "life": laws[0], "rate": rate}
        builder.added("unit", [unit | {"slowness": 1 / rate if rate else np.inf}] * len(units))

    def _course(self, component: Component, life: Life, laws: Sequence[int]) -> dict[str, float]:
        """The fields that say how its life starts and runs."""
        builder, key = self._builder, component.key
        if isinstance(life, Stages):
            first = len(builder.rows["stage"])
            for stage, law in enumerate(laws):
                ratio = life.expected_life() / max(life.expected_life(stage), TOLERANCE * life.expected_life())
                builder.add("stage", law=law, hastening=ratio if np.isfinite(ratio) else 1.0)
            return {"course": IN_STAGES, "stages": len(laws), "first_stage": first}
        age = builder.not_negative(component.initial_age, f"{key}.initial_age")
        if isinstance(life, GammaWear):
            wear = builder.not_negative(component.initial_wear, f"{key}.initial_wear")
            if wear >= life.limit:
                raise Refusal(f"must be below the limit of {life.limit:g}, got {wear:g}", f"{key}.initial_wear")
            return {"course": BY_WEAR, "initial_age": age, "initial_wear": wear}
        if age > 0 and np.isinf(life.cumulative_hazard(age * (1 - TOLERANCE))):
            raise Refusal(f"is {age:g}, an age that no unit with this life reaches", f"{key}.initial_age")
        return {"course": ONE_STAY, "initial_age": age}

    def _direct_task(self, listeners: list[int]) -> int:
        # The fast path does not read the structure again when the work starts, which changes only failed().
        tasks = self._builder.rules.tasks
        if not listeners or self._up_reads_failed or any(tasks[number].also for number in listeners):
            return NONE
        task = tasks[listeners[0]]
        is_plain = task.effects == (REPLACE_IT,) and sets_only(task, "takes", "cost")
        reads = self._builder.quantities.amounts[task.name] or any(map(reads_state, task.takes.parameters.values()))
        return listeners[0] if is_plain and not reads and not self._builder.review.followers(task) else NONE
