"""Compiling hot loops with numba, cached on disk wherever there is somewhere to write."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function, **options: Any) -> Function:
    """Compile `function` on its first call and keep the machine code for later runs.

    Numba renews its cache only when the function's own file changes, so keep what it calls in that file.
    """
    dispatcher = numba.njit(function, nogil=True, error_model="numpy", **options)
    with suppress(RuntimeError):  # a read-only installation with no home folder compiles on every run
        dispatcher.enable_caching()
    return cast(Function, dispatcher)
