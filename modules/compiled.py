"""Compiling hot loops with numba, cached on disk wherever there is somewhere to write."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function, **options: Any) -> Function:
    """Compile `function` on its first call and keep the machine code for later runs.

    Numba renews its cache only when the function's own file changes, so keep what it calls in that file.
    """
    dispatcher = numba.njit(function, nogil=True, error_model="numpy", **options)
    with suppress(RuntimeError):  # a read-only installation with no home folder compiles on every run
        dispatcher.enable_caching()
    return cast(Function, dispatcher)


@contextmanager
def on_compiling(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify`, once, if the block has to compile rather than load from the cache."""

    class Listener(event.Listener):
        told = False

        def on_start(self, _: Any) -> None:
            if not self.told:
                self.told = True
                notify()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
