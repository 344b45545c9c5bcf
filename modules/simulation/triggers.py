"""Filling the tables of the triggers that have rows of their own: watches, entries to stages, timers and strikes."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from modules.errors import Refusal
from modules.expressions import names_in
from modules.simulation import layout
from modules.simulation.builder import Builder, pointing_to_row
from modules.simulation.common_cause import Split
from modules.simulation.layout import NONE, OWN_SYSTEM, TOLERANCE
from modules.simulation.reading import changes_with, draws
from modules.simulation.rules import Trigger

MAX_ALARMS = 100_000


class Triggers:
    """To be made once the components have their rows."""

    def __init__(self, builder: Builder, splits: Mapping[str, Split]) -> None:
        self._builder, self._listeners = builder, builder.review.listeners
        self.timer_waits: dict[Trigger, float] = defaultdict(float)
        self.sources = len(builder.rules.components)
        """Of offshoots, so far."""
        self._add_to_components()
        for trigger in self._listeners:
            if trigger.is_timer:
                self._add_timer(trigger)
        for name, split in splits.items():
            self._add_strikes(name, split)

    def _add_to_components(self) -> None:
        """Alarms lie in the order of their tasks, which settles ties; watches by component, which finds them."""
        builder, watches, entries = self._builder, defaultdict(list), defaultdict(list)
        for trigger in self._listeners:
            if trigger.is_watch:
                watches[trigger.components[0]].append(self._watch(trigger))
            elif trigger.word.source == "stage":
                entries[trigger.components[0]].append(self._entry(trigger))
        for name, component in zip(builder.units, builder.rows["component"], strict=True):
            component |= builder.added("watch", watches[name]) | builder.added("entry", entries[name])
        for number, watch in enumerate(builder.rows["watch"]):
            for alarm in builder.rows["alarm"][watch["first_alarm"] : watch["last_alarm"]]:
                alarm["watch"] = number

    def _watch(self, trigger: Trigger) -> dict[str, Any]:
        builder, key, listeners = self._builder, self._key_of(trigger), self._listeners[trigger]
        component = builder.rules.components[builder.numbers[trigger.components[0]]]
        conditions = [builder.rules.tasks[number].when for number in listeners]
        alarms = builder.added(
            "alarm", [{"unit": unit, "solved_hazard": -1.0} for unit in builder.units[component.name]]
        )
        if len(builder.rows["alarm"]) > MAX_ALARMS:
            raise Refusal(f"brings age, hazard and wear triggers, counted by unit, over {MAX_ALARMS:,}", key)
        with pointing_to_row(component):
            threshold = builder.amount_formula(component.of_row(trigger.values[0]), key, trigger.kind == "hazard")
        return {
            "kind": trigger.word.code,
            "threshold": threshold,
            "is_alike": not draws(*conditions) and "it" not in names_in(*conditions),
            "changes_with": OWN_SYSTEM | changes_with(*conditions),
            **alarms,
            **builder.listed("listener", listeners),
        }

    def _entry(self, trigger: Trigger) -> dict[str, Any]:
        builder, key, (name,) = self._builder, self._key_of(trigger), trigger.components
        stage, stages = (
            builder.whole(trigger.values[0], key),
            builder.rows["component"][builder.numbers[name]]["stages"],
        )
        if stage >= stages:
            raise Refusal(f"{name} enters no stage {stage}: it is new in 0, and fails at the end of {stages - 1}", key)
        return {"stage": stage, **builder.listed("listener", self._listeners[trigger])}

    def _add_timer(self, trigger: Trigger) -> None:
        builder, key, listeners = self._builder, self._key_of(trigger), self._listeners[trigger]
        moments, first, period, phase = builder.moments, len(builder.moments), 0.0, 0.0
        if trigger.word.code == layout.LISTED:
            for time in sorted(builder.not_negative(value, key) for value in trigger.values):
                if len(moments) == first or time > moments[-1] * (1 + TOLERANCE):
                    moments.append(time)
        else:
            period = builder.above_zero(trigger.values[0], key)
            if len(trigger.values) > 1:
                phase = builder.not_negative(trigger.values[1], f"{key} (first)") - period
        self.timer_waits[trigger] = period + max(phase, 0.0) or moments[-1]
        is_shock = trigger.word.is_random and any(builder.review.harms(builder.rules.tasks[one]) for one in listeners)
        builder.add(
            "timer",
            kind=trigger.word.code,
            period=period,
            phase=phase,
            first_moment=first,
            last_moment=len(moments),
            tally=builder.quantities.first_column.get(trigger, NONE),
            source=self._next_source() if is_shock else NONE,
            **builder.listed("listener", listeners),
        )

    def _add_strikes(self, name: str, split: Split) -> None:
        """Each size has its own timer, so that the rare-event method can force the rarest the most."""
        builder = self._builder
        row = {"kind": layout.STRIKE, "tally": builder.quantities.first_column[name]}
        row |= builder.listed("member", split.members)
        for size, rate in split.strikes.items():
            builder.add("timer", size=size, period=1 / rate, source=self._next_source(), **row)

    def _next_source(self) -> int:
        self.sources += 1
        return self.sources - 1

    def _key_of(self, trigger: Trigger) -> str:
        return f"tasks.{self._builder.rules.tasks[self._listeners[trigger][0]].name}.on"
