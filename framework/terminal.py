"""The terminal: the answer on standard output; progress, notes and warnings on standard error."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

from framework.context import Listener
from framework.findings import Findings
from framework.report.formats import cell_text

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class Terminal(Listener):
    def __init__(self, quiet: bool = False) -> None:
        self._quiet = quiet
        self._out = Console(markup=False, highlight=False, emoji=False)
        self._errors = Console(stderr=True, markup=False, highlight=False, emoji=False)
        self._bars = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            console=self._errors,
            transient=True,
        )

    def say(self, message: str) -> None:
        if not self._quiet:
            self._errors.print(_printable(message), soft_wrap=True)

    @contextmanager
    def progress(self, label: str, total: int | None) -> Iterator[Callable[[int], None]]:
        if self._quiet or not self._errors.is_terminal:
            yield lambda steps: None
            return
        bar = self._bars.add_task(_printable(label), total=total)
        self._bars.start()
        try:
            yield lambda steps: self._bars.advance(bar, steps)
        finally:
            self._bars.remove_task(bar)
            if not self._bars.tasks:
                self._bars.stop()

    def complain(self, message: str) -> None:
        self._errors.print(_printable(message), soft_wrap=True, style="red")

    def warn(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            self._errors.print(_printable(f"Warning: {warning}"), soft_wrap=True, style="yellow")

    def show(self, lines: Iterable[str]) -> None:
        for line in () if self._quiet else lines:
            self._out.print(_printable(line), soft_wrap=True)

    def summarize(self, title: str, findings: Findings) -> None:
        if self._quiet:
            return
        self._out.print(_printable(title), soft_wrap=True, style="bold")
        self.show(findings.decision)
        if grid := findings.summary:
            table = Table(box=box.SIMPLE_HEAD)
            for position, column in enumerate(grid.columns):
                table.add_column(_printable(column), justify="right" if position else "left", overflow="fold")
            for row in grid.rows:
                table.add_row(*(_printable(cell_text(cell)) for cell in row))
            self._out.print(table)


def _printable(text: str) -> str:
    """A user's text cannot steer the terminal."""
    return _CONTROL_CHARACTERS.sub("?", text)
