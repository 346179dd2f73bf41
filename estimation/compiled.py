"""The decorator that turns a function into a compiled kernel, cached on disk."""

import hashlib
import re
import sys
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from (estimation\.[\w.]+) import", re.MULTILINE)

# glibc hands freed blocks above a threshold back to the system, so each solve would fault its work
# arrays in anew, at a third of its time. Freeing one large block raises that threshold.
np.empty(31 * 2**20, np.uint8)


@cache
def _kernel_sources(module: str) -> frozenset[str]:
    """The source of a module, and of every module with compiled code that it imports."""
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_text(encoding="utf-8") if path.is_file() else ""
    if "from estimation.compiled import" not in source and "from numba" not in source:
        return frozenset()
    imports = set(_IMPORT.findall(source))
    return frozenset({source}).union(*map(_kernel_sources, imports))


class _SourceCache(FunctionCache):
    """Numba's own cache watches one file, so a caller would keep the old code of what it calls."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        sources = "".join(sorted(_kernel_sources(function.__module__)))
        self._cache_file._source_stamp = hashlib.sha256(sources.encode()).hexdigest()

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Without first importing the whole compiler, which takes longer than a small study."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def cache_mark() -> tuple[Path, str] | None:
    """A file among the cached kernels, and a text that changes whenever they become unusable."""
    try:
        folder = Path(FunctionCache(cache_mark).cache_path)
    except RuntimeError:
        return None
    sources = (path.read_text("utf-8") for path in sorted((_ROOT / "estimation").rglob("*.py")))
    machine = cpu_target.target_context.codegen().magic_tuple()
    text = repr((sys.version, numba.__version__, machine, *sources))
    return folder / "kernels.ready", hashlib.sha256(text.encode()).hexdigest()


@cache
def _warn_of_no_cache() -> None:
    warnings.warn(
        "No folder can keep the compiled solver, so each process compiles it again, for about a "
        "minute. Set NUMBA_CACHE_DIR to a folder that this user may write to.",
        stacklevel=1,
    )


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first call. Division by zero gives inf or NaN, and the GIL is released."""
    options.setdefault("fastmath", False)  # or it would be inherited from a caller
    dispatcher = numba.njit(
        function, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options
    )
    try:
        dispatcher._cache = _SourceCache(function)
    except RuntimeError:  # Numba tried the installation and the user's cache folder.
        _warn_of_no_cache()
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
