"""Compiling hot loops with numba, cached on disk wherever there is somewhere to write."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_to_notify: list[Callable[[], None]] = []


def compiled(function: Function, **options: Any) -> Function:
    """Compile `function` on its first call and keep the machine code for later runs.

    Numba renews its cache only when the function's own file changes, so keep what it calls in that file.
    """
    import numba

    _watch_the_compiler()
    dispatcher = numba.njit(function, nogil=True, error_model="numpy", **options)
    with suppress(RuntimeError):  # a read-only installation with no home folder compiles on every run
        dispatcher.enable_caching()
    return cast(Function, dispatcher)


@contextmanager
def on_compiling(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify`, once, if the block has to compile rather than load from the cache."""
    once = cache(notify)
    _to_notify.append(once)
    try:
        yield
    finally:
        _to_notify.remove(once)


@cache
def _watch_the_compiler() -> None:
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            for notify in list(_to_notify):
                notify()

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:compile", Listener())
