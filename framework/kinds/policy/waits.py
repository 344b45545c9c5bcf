"""How long each task's jobs are held up, and by what."""

from dataclasses import dataclass

from framework.kinds.policy.answer import Answer, Entry
from modules.simulation.quantities import WAITS


@dataclass(frozen=True)
class Waits:
    task: str
    rate: float
    wait: Entry
    parts: dict[str, float]
    """The means of the `WAITS`, and of the `pause`."""

    @property
    def held_up(self) -> float:
        return sum(self.parts.values())


def waits_of(answer: Answer) -> list[Waits]:
    """Of the tasks that can wait, and were seen to start."""
    found = []
    for task in answer.rules.tasks if answer.values["tasks"] else ():
        entry = answer.values["tasks"][task.name]
        if task.can_wait and entry["rate"]["value"] > 0:
            parts = {part: entry[part]["value"] for part in (*WAITS, "pause")}
            found.append(Waits(task.name, entry["rate"]["value"], entry["wait"], parts))
    return found
