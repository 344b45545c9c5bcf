"""Bad input, reported all at once: `file: key: what is allowed and what was given`."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from modules.errors import Refusal

_MOST_SHOWN = 30
_MOST_SOUGHT = 100  # finding the nearest name for each of thousands of typos would take long


class StudyError(ValueError):
    """A study that cannot be run. `problems` has a line for each thing to mend; `file` is the study, where known."""

    def __init__(self, problems: str | Iterable[str], file: str = "") -> None:
        self.problems = [problems] if isinstance(problems, str) else list(dict.fromkeys(problems))
        self.file = file
        super().__init__(self.problems, file)

    def __str__(self) -> str:
        lines = self.problems[:_MOST_SHOWN]
        if len(self.problems) > _MOST_SHOWN:
            lines.append(f"and at least {len(self.problems) - _MOST_SHOWN} more problems")
        return "\n".join(f"{self.file}: {line}" if self.file else line for line in lines)


class Problems:
    """Collects what is wrong with a study, so that the user hears all of it in one go."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    def add(self, key: str, message: str) -> None:
        self.lines.append(str(Refusal(message, key)))

    @contextmanager
    def at(self, key: str = "") -> Iterator[None]:
        """Note a refusal raised in the block, below `key`, and carry on after the block."""
        try:
            yield
        except Refusal as refusal:
            self.lines.append(str(refusal.under(key)))
        except StudyError as error:
            self.lines.extend(error.problems)
        if len(self.lines) >= _MOST_SOUGHT:
            raise StudyError(self.lines)

    def raise_if_any(self) -> None:
        if self.lines:
            raise StudyError(self.lines)


@contextmanager
def blamed_on(file: str) -> Iterator[None]:
    """Turn every refusal raised in the block into a StudyError that names `file`."""
    try:
        yield
    except Refusal as refusal:
        raise StudyError(str(refusal), file) from None
    except StudyError as error:
        raise StudyError(error.problems, error.file or file) from None
