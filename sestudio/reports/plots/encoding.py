"""A figure's values as JSON, with each long array of numbers packed and sent only once."""

from base64 import b64encode
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimation.studies.report import plain

# Shorter arrays stay lists, which anyone can read.
_LONG = 1000


def encoded(spec: dict[str, Any]) -> dict[str, Any]:
    """A long array becomes `{"packed": n}`, the position of its bytes in the result's `arrays`."""
    packed: dict[tuple[str, bytes], int] = {}

    def encode(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: encode(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [encode(item) for item in value]
        if not isinstance(value, np.ndarray):
            return plain(value)
        if (narrow := _narrowed(value)) is None:
            return _listed(value)
        return {"packed": packed.setdefault((narrow.dtype.name, narrow.tobytes()), len(packed))}

    result = encode(spec)
    return result | {"arrays": [[kind, b64encode(data).decode()] for kind, data in packed]}


def _narrowed(values: NDArray[Any]) -> NDArray[Any] | None:
    """A long array in four bytes a number, if those hold it to seven digits."""
    if values.ndim != 1 or len(values) < _LONG or np.ma.isMaskedArray(values):
        return None
    if values.dtype.kind in "iu":
        return values.astype("<i4") if abs(values).max() < 2**31 else None
    if values.dtype.kind != "f":
        return None
    known = np.isfinite(values)
    sizes = abs(values[known & (values != 0)])
    if ((sizes < 1e-37) | (sizes > 1e38)).any():
        return None
    return np.where(known, values, np.nan).astype("<f4")


def _listed(values: NDArray[Any]) -> list[Any]:
    if values.dtype.kind != "f":
        return values.tolist()
    if values.ndim > 1:
        return [_listed(row) for row in values]
    # Seven digits are more than any axis or tooltip shows, and halve the page.
    with np.errstate(all="ignore"):
        places = 6 - np.floor(np.log10(abs(values), dtype=float))
        # Powers of ten are exact up to here, so that the result prints with no stray digits.
        scale = np.where(abs(places) <= 22, 10 ** abs(places), np.nan)
        rounded = np.where(
            places > 0, np.rint(values * scale) / scale, np.rint(values / scale) * scale
        )
    rounded = np.where(np.isnan(rounded), values, rounded)
    return np.where(np.isfinite(values), rounded, np.array(None)).tolist()
