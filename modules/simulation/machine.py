"""A program loaded into memory, ready for the kernel, and the kernel's faults put into words."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modules.arrays import Floats
from modules.distributions.catalogue import parameter_names
from modules.errors import Refusal
from modules.expressions.parser import MAX_DEPTH
from modules.simulation import layout
from modules.simulation.program import Program
from modules.simulation.starts import Start, start_tables


@dataclass(frozen=True)
class Forcing:
    """The settings of the rare-event method; see `kernel.branching`."""

    risks: tuple[float, ...]
    """Of each component."""
    boosts: tuple[tuple[float, ...], ...]
    """A row like the census's for each rank that sends out offshoots."""


class Machine:
    """`sim` is the header, and `tables` are views of the same memory. `jobs` is how many may be open at once.

    `stretches` and `starts` are for long histories.
    """

    def __init__(
        self,
        program: Program,
        jobs: int,
        forcing: Forcing | None = None,
        stretches: int = 0,
        starts: Sequence[Start] = (),
    ) -> None:
        self.program = program
        header = {**program.header, "jobs": jobs, "stretches": stretches, **_agenda_shape(program, jobs)}
        tables = {**program.tables, **_work_space(header, forcing), **start_tables(program, starts)}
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
        for copy in range(self.top_forced_depth):  # the kernel may read a copy's offsets before it makes the copy
            np.ndarray(1, layout.SIM, memory, size + copy * header["branch_bytes"])[:] = self._header
        self.tables: dict[str, NDArray[Any]] = {}
        for name, table in tables.items():
            self.tables[name] = np.ndarray(len(table), table.dtype, memory, header[f"{name}_at"])
            self.tables[name][:] = table
        if forcing:
            self.tables["component"]["risk"][:-1] = forcing.risks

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

    def fault(self) -> Refusal:
        """Why the run stopped."""
        status, culprit, value = int(self.sim["status"]), int(self.sim["culprit"]), float(self.sim["bad_value"])
        when = f"at time {self.sim['offset'] + self.sim['now']:.6g} of a simulated history"
        if status == layout.BAD_VALUE:
            rule = "cannot be negative (nor a life factor 0)" if np.isfinite(value) else "must be a finite number"
            if self._draws_a_chance(culprit):
                rule += ", and chance() takes a probability from 0 to 1"
            return Refusal(f"came to {value:g} {when}; it {rule}", self.program.formula_keys[culprit])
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
            return Refusal(message, f"tasks.{self.program.task_names[culprit]}")
        if status == layout.ENDLESS:
            return Refusal(
                f"runs without end {when}. Lives that shrink at every repair need a replacement or renewal in time, "
                "an age limit must be above 0, and a unit at the end of a fixed or uniform life must get younger",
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
        return f"tasks.{self.program.task_names[int(np.argmax(starts))]}" if starts.any() else "components"


def _agenda_shape(program: Program, jobs: int) -> dict[str, int]:
    header = program.header
    first_timer = header["units"] + header["alarms"]
    first_job = first_timer + header["timers"]
    slot_bits = (first_job + jobs - 1).bit_length()
    return {
        "first_timer_slot": first_timer,
        "first_job_slot": first_job,
        "slot_bits": slot_bits,
        "leaves": 1 << slot_bits,
        "slot_mask": (1 << slot_bits) - 1,
        "time_mask": -1 << (slot_bits + (2 * header["tasks"]).bit_length()),
        "tidy_every": 1024 + (16 << slot_bits),
    }


def _work_space(header: dict[str, int], forcing: Forcing | None) -> dict[str, NDArray[Any]]:
    census = (len(forcing.boosts) + 1) * (layout.CENSUS_COLUMNS + header["components"]) if forcing else 0
    lengths = {
        "stale": header["components"],
        "keys": 2 * header["leaves"],
        "times": header["leaves"],
        "stack": 4 * MAX_DEPTH + layout.MAX_DEFICIT,
        "tally": header["columns"],
        **dict.fromkeys(("plain", "weighted"), (header["stretches"] + 1) * header["columns"]),
        "census": census,
    }
    tables: dict[str, NDArray[Any]] = {name: np.zeros(length, layout.ARRAYS[name]) for name, length in lengths.items()}
    boosts = np.array(forcing.boosts if forcing else [], float).ravel()
    return tables | {"job": np.zeros(header["jobs"], layout.RECORDS["job"]), "boosts": boosts}
