"""What a worker has prepared lately, kept for its next jobs within a bound on memory."""

import gc
import sys
from collections.abc import Hashable
from functools import cache
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any

import numpy as np
from cachetools import LRUCache
from django.conf import settings
from numba.extending import is_jitted
from scipy.sparse.linalg import SuperLU

_CODE = (type, ModuleType, FunctionType, BuiltinFunctionType)
_FACTOR_ENTRY_BYTES = 20  # a complex number, and its index


def take(key: Hashable) -> Any:
    """What was kept under `key`, or None. It grows with use, so `keep` it again afterwards."""
    return _kept().pop(key, (None, 0))[0]


def keep(key: Hashable, prepared: object) -> None:
    """What was used longest ago makes room. Something larger than the bound is not kept."""
    kept, size = _kept(), held_bytes(prepared)
    if size <= kept.maxsize:
        kept[key] = prepared, size


@cache
def _kept() -> LRUCache[Hashable, tuple[Any, int]]:
    return LRUCache(settings.WORKER_CACHE_BYTES, getsizeof=lambda entry: entry[1])


def held_bytes(root: object) -> int:
    """The size of all the data that `root` keeps alive."""
    seen, pending, total = set(), [root], 0
    while pending:
        item = pending.pop()
        if id(item) in seen or isinstance(item, _CODE) or (callable(item) and is_jitted(item)):
            continue
        seen.add(id(item))
        total += sys.getsizeof(item)
        if isinstance(item, np.ndarray):
            # An array counts data that it owns. A kernel's result lies in an opaque base.
            if isinstance(item.base, np.ndarray):
                pending.append(item.base)
            elif item.base is not None:
                total += item.nbytes
        elif isinstance(item, SuperLU):
            total += item.nnz * _FACTOR_ENTRY_BYTES
        else:
            pending += gc.get_referents(item)
    return total
