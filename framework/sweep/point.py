"""What a sweep keeps of each point. The rest of its findings is dropped, so that a long sweep stays small."""

from dataclasses import dataclass, field
from typing import Any

from framework.sweep.grid import Parameters

INFEASIBLE, REFUSED = "infeasible", "refused"


@dataclass(frozen=True)
class Point:
    parameters: Parameters
    values: dict[str, Any]
    """Its result.json."""
    figures: dict[str, Any] = field(default_factory=dict)
    decision: list[str] = field(default_factory=list)

    @property
    def status(self) -> str:
        return self.values.get("status", "evaluated")

    @property
    def is_sound(self) -> bool:
        return self.status not in (INFEASIBLE, REFUSED)
