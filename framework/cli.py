"""The command line. It only dispatches; heavy imports wait until a command needs them."""

import gc
import io
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from framework.version import __version__

if TYPE_CHECKING:
    from framework.terminal import Terminal

FAULT, BAD_INPUT, INFEASIBLE, INTERRUPTED = 1, 2, 3, 130

app = typer.Typer(
    help=f"maintopt {__version__}: from a study file to the cheapest maintenance that is safe enough.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file (TOML).")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Folder for the results. Default: results/<study name>.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Override a parameter, pin a variable or set a dotted key."),
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Overrides the study's seed.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Cores to use. Default: all cores.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Simulate on this Dask cluster.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Print only warnings and errors.")]


@app.command()
def run(
    study: StudyPath,
    out: Out = None,
    settings: Settings = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Answer a study, and write result.json, report.html and the CSV tables."""
    with _terminal(quiet) as terminal:
        _answer(terminal, study, out, overrides=_overrides(settings), seed=seed, workers=workers, scheduler=scheduler)


@app.command()
def sweep(
    study: StudyPath,
    values: Annotated[
        list[str] | None,
        typer.Argument(metavar="NAME=VALUES...", help="NAME=1,2,5 or NAME=LOW:HIGH:COUNT, in place of [sweep]."),
    ] = None,
    out: Out = None,
    settings: Settings = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Answer a study at every combination of some values, and show how the answer moves."""
    with _terminal(quiet) as terminal:
        from framework.sweep.axes import parse_arguments

        options = {"overrides": _overrides(settings), "sweep": parse_arguments(values or [])}
        _answer(terminal, study, out, seed=seed, workers=workers, scheduler=scheduler, **options)


@app.command()
def check(study: StudyPath, settings: Settings = None) -> None:
    """Validate a study and say what would run."""
    with _terminal() as terminal:
        from framework import runner

        lines, warnings = runner.check(study, _overrides(settings))
        terminal.show(lines)
        terminal.warn(warnings)


@app.command()
def predict(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The results of a policy study.")],
    values: Annotated[
        list[str] | None,
        typer.Argument(metavar="NAME=VALUE...", help="Variables and prices. Also NAME=1,2,5 or NAME=LOW:HIGH:COUNT."),
    ] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print every digit, as CSV.")] = False,
) -> None:
    """Predict the measures at other policies and prices, with 95 % bands and no simulation."""
    with _terminal() as terminal:
        from framework.predicting import show_predictions

        show_predictions(terminal, folder, values or [], csv)


@app.command()
def example(name: Annotated[str | None, typer.Argument(help="The study to copy.")] = None) -> None:
    """List the bundled studies, or copy one here with its data."""
    with _terminal() as terminal:
        from framework import examples

        if name is None:
            rows = examples.catalogue()
            width = max(len(row[0]) for row in rows)
            terminal.show(f"{stem:<{width}}  {kind:<10}  {title}" for stem, kind, title in rows)
        else:
            files = examples.copy_example(name, Path.cwd())
            terminal.show([f"Wrote {', '.join(files)}. Next: python -m framework run {files[0]}"])


@app.command()
def schema() -> None:
    """Print the JSON Schema of study files, for completion in editors."""
    from framework.kinds import json_schema

    typer.echo(json.dumps(json_schema(), indent=2))


def _answer(terminal: "Terminal", study: Path, out: Path | None, **options: Any) -> None:
    from framework import runner

    out = out or Path("results", study.stem)
    result = runner.run(study, out=out, listener=terminal, **options)
    terminal.summarize(result["title"], result.findings)
    terminal.warn(result["warnings"])
    terminal.show([f"Report: {out / 'report.html'}"])
    if result.get("status") == "infeasible":
        raise typer.Exit(INFEASIBLE)


def _overrides(settings: list[str] | None) -> dict[str, Any]:
    from framework.overrides import parse_assignment, parse_value

    return {name: parse_value(value) for name, value in map(parse_assignment, settings or [])}


@contextmanager
def _terminal(quiet: bool = False) -> Iterator["Terminal"]:
    """The terminal for one command, which turns whatever stops the command into a message and an exit status."""
    from framework.errors import StudyError
    from framework.terminal import Terminal
    from modules.errors import Refusal

    terminal = Terminal(quiet)
    try:
        yield terminal
    except (StudyError, Refusal) as error:
        terminal.complain(str(error))
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        terminal.complain("Stopped. The same command continues from the simulation that was finished.")
        raise typer.Exit(INTERRUPTED) from None
    except (typer.Exit, BrokenPipeError):
        raise
    except Exception as error:
        if os.environ.get("MAINTOPT_DEBUG"):
            raise
        terminal.complain(
            f"maintopt failed, through a fault of its own: {type(error).__name__}: {error}\n"
            "Please report it with the study file. MAINTOPT_DEBUG=1 shows where it happened."
        )
        raise typer.Exit(FAULT) from None


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy console cannot show every title
    # The matrices here are small, and the cores go to worker processes: threaded BLAS would only compete with them.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # The libraries make very many lasting objects, which the collector need not search as they load, nor at exit.
    gc.set_threshold(200_000)
    try:
        app()
    finally:
        gc.freeze()
