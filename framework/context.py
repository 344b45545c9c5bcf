"""What a run hands to its kind besides the study: settings, and the ways to speak to the user."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


class Listener:
    """Hears how a run is going. This one ignores it all; the terminal's shows it."""

    def say(self, message: str) -> None:
        """Something worth knowing now that is not part of the result, such as a wait for compilation."""

    @contextmanager
    def progress(self, label: str, total: int | None) -> Iterator[Callable[[int], None]]:
        """A stage of `total` steps. Call what it yields with the number of steps just finished."""
        yield lambda steps: None


@dataclass
class Context:
    folder: Path = field(default_factory=Path.cwd)
    """Files that the study names are relative to this."""
    seed: int = 1
    workers: int = 1
    scheduler: str | None = None
    out: Path | None = None
    """Where finished simulation may be kept; None keeps nothing on disk."""
    listener: Listener = field(default_factory=Listener)
    warnings: list[str] = field(default_factory=list)
    shared: dict[Any, Any] = field(default_factory=dict)
    """Work that the runs of one sweep can reuse, keyed by whatever affects it."""
    time_unit: str | None = None
    """The unit that the study states for its ages."""

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
