"""Numba's cache on disk, made to notice a change in anything that a kernel depends on.

Numba watches only the kernel's own file, so a kernel would keep the old code of what it calls. It
has no public way to change that. This is the only module that uses its private members, and
`estimation.compiled` works without it.
"""

import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from estimation.source_stamp import package_at

_PACKAGE = Path(__file__).parent


class _SourceCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        top = sys.modules[function.__module__.partition(".")[0]]
        stamp = package_at(top.__path__[0]).stamp(function.__module__)
        _replace(self._cache_file, "_source_stamp", (stamp, np.__version__))
        # Looked up now, so that a missing member costs the cache and not the first call.
        self._start_runtime = rtsys.initialize
        self._guard, self._load = self._guard_against_spurious_io_errors, self._load_overload

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Without first importing the whole compiler, which takes longer than a small study."""
        self._start_runtime(context)
        with self._guard():
            return self._load(signature, context)


def attach(dispatcher: Any) -> None:
    """Raises `RuntimeError` if no folder can be written, and `AttributeError` if numba changed."""
    _replace(dispatcher, "_cache", _SourceCache(dispatcher.py_func))


def _replace(owner: object, name: str, value: object) -> None:
    """Setting a member that numba no longer reads would leave stale kernels, without an error."""
    getattr(owner, name)
    setattr(owner, name, value)


def mark() -> tuple[Path, str]:
    """A file among the cached kernels, and a text that changes whenever they become unusable."""
    folder = Path(_SourceCache(mark).cache_path)
    sources = (path.read_text("utf-8") for path in sorted(_PACKAGE.rglob("*.py")))
    machine = cpu_target.target_context.codegen().magic_tuple()
    text = repr((sys.version, numba.__version__, np.__version__, machine, *sources))
    return folder / "kernels.ready", hashlib.sha256(text.encode()).hexdigest()
