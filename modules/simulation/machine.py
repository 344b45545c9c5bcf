"""A program loaded into memory, ready for the kernel, and the kernel's faults put into words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modules.arrays import Floats
from modules.distributions.catalogue import parameter_names
from modules.errors import Refusal
from modules.expressions.parser import MAX_DEPTH
from modules.simulation import layout
from modules.simulation.fleet import repeated
from modules.simulation.program import Program
from modules.simulation.starts import Start, start_tables

_CLOCK_FIELDS = [
    (table, record[field].itemsize * list(record.names or ()).index(field), record.itemsize)
    for table, record in {"": layout.SIM, **layout.RECORDS}.items()
    for field in layout.CLOCK_FIELDS[record]
]
"""The table (none for the header), the field's offset in a row, and the size of a row."""


@dataclass(frozen=True)
class Forcing:
    """The settings of the rare-event method; see `kernel.branching`."""

    risks: tuple[float, ...]
    """Of each component."""
    boosts: tuple[tuple[float, ...], ...]
    """A row like the census's for each forced depth that sends out offshoots."""


class Machine:
    """`sim` is the header, and `tables` are views of the same memory. `jobs` is how many may be open at once.

    `stretches` and `starts` are for long histories. With `kept`, histories are followed through their checkpoints,
    and there is room for the outcomes of that many.
    """

    def __init__(
        self,
        program: Program,
        jobs: int,
        forcing: Forcing | None = None,
        stretches: int = 0,
        starts: Sequence[Start] = (),
        kept: int | None = None,
    ) -> None:
        self.program = program
        tables = {**program.tables, **start_tables(program, starts)}
        if forcing:
            tables["component"]["risk"] = tables["component"]["base_risk"] = forcing.risks
        tables |= repeated(tables, program.header["systems"])
        header = {**program.header, "stretches": stretches, **_agenda_shape(tables, jobs)}
        header["checkpoint_count"] = 0 if kept is None else len(tables["checkpoints"])
        header["watched_count"] = len(tables["watched"])
        tables |= _work_space(program, header, jobs, forcing, kept or 0)
        header |= {f"{name}s": len(tables[name]) for name in layout.COUNTED}
        size = layout.SIM.itemsize
        for name in layout.TABLES:
            header[f"{name}_at"] = size
            size += tables[name].nbytes
        header |= {"branch_bytes": min(header[f"{name}_at"] for name in layout.NOT_COPIED), "branches_at": size}
        self.top_forced_depth = len(forcing.boosts) if forcing else 0
        memory = np.zeros((size + self.top_forced_depth * header["branch_bytes"]) // 8, np.int64).view(np.uint8)
        self._header = memory[: layout.SIM.itemsize].view(layout.SIM)
        self.sim: Any = self._header[0]
        for name, value in header.items():
            self.sim[name] = value
        for branch in range(self.top_forced_depth):  # the kernel may read a branch's offsets before it makes the branch
            np.ndarray(1, layout.SIM, memory, size + branch * header["branch_bytes"])[:] = self._header
        self.tables: dict[str, NDArray[Any]] = {}
        for name, table in tables.items():
            self.tables[name] = np.ndarray(len(table), table.dtype, memory, header[f"{name}_at"])
            self.tables[name][:] = table
        self.tables["clock_field"][:] = _clock_fields(header, tables)

    def run(self, command: int, duration: float = 0.0, histories: range = range(1), forced: bool = False) -> int:
        """Returns the status that the kernel stopped with."""
        from modules.simulation.kernel import execute

        self.sim["duration"], self.sim["top_forced_depth"] = duration, self.top_forced_depth if forced else 0
        self.sim["first_history"], self.sim["last_history"] = histories.start, histories.stop
        execute(self._header, command)
        return int(self.sim["status"])

    def take_totals(self) -> Floats:
        """What has been tallied since the last call: by stretch, plain or (with forcing) weighted, and column."""
        tally = self.tables["tally"]
        plain, weighted = (self.tables[name].reshape(-1, len(tally)) for name in ("plain", "weighted"))
        plain[0] += tally
        totals = np.stack([plain, weighted] if self.top_forced_depth else [plain], axis=1)
        tally[:] = plain[:] = weighted[:] = 0
        return totals

    def take_course(self) -> Floats:
        """What has been noted since the last call: by checkpoint and column."""
        course = self.tables["course"].reshape(-1, layout.COURSE_COLUMNS + len(self.tables["watched"]))
        noted, course[:] = course[:-1].copy(), 0
        return noted

    def fault(self) -> Refusal:
        """Why the run stopped."""
        status, culprit, value = int(self.sim["status"]), int(self.sim["culprit"]), float(self.sim["bad_value"])
        when = f"at time {self.sim['offset'] + self.sim['now']:.6g} of a simulated history"
        if status == layout.BAD_VALUE:
            key, demand = self.program.formula_keys[culprit]
            rule = demand if np.isfinite(value) else "must be a finite number"
            if self._draws_a_chance(culprit):
                rule += ", and chance() takes a probability from 0 to 1"
            return Refusal(f"came to {value:g} {when}; it {rule}", key)
        if status == layout.BAD_LAW:
            law = self.tables["law"][culprit]
            dist = layout.FAMILY_CODES[law["family"]]
            given = ", ".join(
                f"{name} = {law[field]:g}" for name, field in zip(parameter_names(dist), "abc", strict=False)
            )
            return Refusal(f"came to {given} {when}, which is no {dist} duration", self.program.law_keys[culprit])
        if status == layout.UNKNOWN_CODE:
            raise NotImplementedError(f"the kernel has no code for instruction or law {culprit}")
        if status == layout.CROWDED:
            message = f"its jobs arise faster than they end: {self.sim['jobs']:,} were open {when}"
            return Refusal(message, self.program.task_keys[culprit])
        if status == layout.ENDLESS:
            return Refusal(
                f"runs without end {when}. Lives that shrink at every repair need a replacement or renewal in time, "
                "an age limit must be above 0, a unit at the end of a fixed or uniform life must get younger, and a "
                "task that comes after itself must take time",
                self._busiest_task(),
            )
        return Refusal(f"one history takes more events than allowed, {when}", "simulation.max_events")

    def _draws_a_chance(self, formula: int) -> bool:
        operations = self.tables["instruction"]["operation"][formula:].tolist()
        end = next(position for position, code in enumerate(operations) if code in (layout.RETURN, layout.ANSWER))
        return layout.CHANCE in operations[:end]

    def _busiest_task(self) -> str:
        """The task that starts most in the events that follow."""
        tally, first = self.tables["tally"], self.tables["task"]["tally"]
        tally[:] = 0
        for _ in range(100):
            self.sim["status"] = layout.RUNNING
            self.run(layout.STEP, np.inf)
        starts = tally[first + layout.STARTS]
        return self.program.task_keys[int(np.argmax(starts))] if starts.any() else "components"


def _agenda_shape(tables: Mapping[str, NDArray[Any]], jobs: int) -> dict[str, int]:
    first_timer = len(tables["unit"]) + len(tables["alarm"])
    calendar = first_timer + len(tables["timer"])
    first_job = calendar + bool(len(tables["calendar"]))
    slot_bits = (first_job + jobs - 1).bit_length()
    return {
        "first_timer_slot": first_timer,
        "calendar_slot": calendar,
        "first_job_slot": first_job,
        "slot_bits": slot_bits,
        "leaves": 1 << slot_bits,
        "slot_mask": (1 << slot_bits) - 1,
        "tidy_every": 1024 + (16 << slot_bits),
    }


def _work_space(
    program: Program, header: dict[str, int], jobs: int, forcing: Forcing | None, kept: int
) -> dict[str, Any]:
    census = (len(forcing.boosts) + 1) * (layout.CENSUS_COLUMNS + header["sources"]) if forcing else 0
    tasks = len(program.tables["task"])
    lengths = {
        "job": jobs,
        "request": jobs * header["requests_per_job"],
        "line": 2 * tasks + 1 if jobs else 0,
        "queued_tasks": tasks,
        "clock_field": len(_CLOCK_FIELDS),
        "stale": header["components"],
        "keys": 2 * header["leaves"],
        "times": header["leaves"],
        "stack": 4 * MAX_DEPTH + layout.MAX_DEFICIT,
        "tally": header["columns"],
        **dict.fromkeys(("plain", "weighted"), (header["stretches"] + 1) * header["columns"]),
        "census": census,
        "marks": jobs * header["mark_words"],
        "course": (header["checkpoint_count"] + 1) * (layout.COURSE_COLUMNS + header["watched_count"]),
        "outcomes": kept * header["watched_count"],
    }
    tables = {name: np.zeros(length, (layout.RECORDS | layout.ARRAYS)[name]) for name, length in lengths.items()}
    return tables | {"boosts": np.array(forcing.boosts if forcing else [], float).ravel()}


def _clock_fields(header: Mapping[str, int], tables: Mapping[str, NDArray[Any]]) -> list[tuple[int, int, int]]:
    """Where each field that holds a moment lies, in words."""
    return [
        ((header.get(f"{table}_at", 0) + offset) // 8, size // 8, len(tables[table]) if table else 1)
        for table, offset, size in _CLOCK_FIELDS
    ]
