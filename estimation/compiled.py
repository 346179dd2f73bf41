"""The decorator that turns a function into a compiled kernel, cached on disk."""

import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# What `kernel_cache` raises if a private member of numba has gone, or takes other arguments.
_UNKNOWN_NUMBA = (AttributeError, ImportError, TypeError)
# Numba raises the first once it has tried the installation and the user's cache folder.
_NO_FILES = (RuntimeError, OSError)

# glibc hands freed blocks above a threshold back to the system, so each solve would fault its work
# arrays in anew, at a third of its time. Freeing one large block raises that threshold.
np.empty(31 * 2**20, np.uint8)


def cache_mark() -> tuple[Path, str] | None:
    """A file among the cached kernels and the text that shows them current, if there is a cache."""
    try:
        from estimation.kernel_cache import mark

        return mark()
    except (*_UNKNOWN_NUMBA, *_NO_FILES):
        return None


def _cache_on_disk(dispatcher: object) -> None:
    """Without the cache, a kernel still works. It is only compiled again in each process."""
    try:
        from estimation.kernel_cache import attach

        attach(dispatcher)
    except _UNKNOWN_NUMBA:
        _warn_once(
            f"The compiled solver cannot be kept with numba {numba.__version__}, so each process "
            "compiles it again, for about a minute. Install the version of numba that sestudio "
            "requires."
        )
    except _NO_FILES:
        _warn_once(
            "No folder can keep the compiled solver, so each process compiles it again, for about "
            "a minute. Set NUMBA_CACHE_DIR to a folder that this user may write to."
        )


@cache
def _warn_once(message: str) -> None:
    warnings.warn(message, stacklevel=1)


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first call. Division by zero gives inf or NaN, and the GIL is released."""
    options.setdefault("fastmath", False)  # or it would be inherited from a caller
    dispatcher = numba.njit(
        function, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options
    )
    _cache_on_disk(dispatcher)
    return cast(Function, dispatcher)


def summing_kernel(function: Function) -> Function:
    """A kernel whose sums may be taken in any order, so that they vectorise."""
    return kernel(function, fastmath={"reassoc", "contract"})


def inlined(function: Function) -> Function:
    """A small helper that is compiled into the kernels that call it."""
    return cast(
        Function,
        numba.njit(
            function,
            forceinline=True,
            error_model="numpy",
            no_cfunc_wrapper=True,
            no_cpython_wrapper=True,
        ),
    )
