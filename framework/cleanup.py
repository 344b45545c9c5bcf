"""What a run holds open for all the points of its sweep: threads, files and connections."""

from contextlib import ExitStack

from framework.context import Context


def cleanup(context: Context) -> ExitStack:
    """Whatever is entered here is closed when the run ends."""
    return context.shared.setdefault("cleanup", ExitStack())
