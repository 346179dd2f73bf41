"""Reads the variables of a MAT-file of level 5, which MATLAB's -v6 and -v7 write.

scipy's reader trusts the sizes that a file declares, so a damaged file can exhaust the memory or
crash the process. Here nothing is allocated that the file does not really hold.
"""

import struct
import zlib
from collections.abc import Iterator
from math import prod

import numpy as np

from estimation.formats.networks.matlab.values import Matrix, Value
from estimation.formats.source import Source

MAX_UNPACKED_BYTES = 200_000_000
_MAX_ARRAYS = 1_000_000

_HEADER = 128
_NUMBERS = dict(zip((1, 2, 3, 4, 5, 6, 7, 9, 12, 13), "bBhHiIfdqQ", strict=True))
_COMPRESSED, _UTF8, _UTF16, _UTF32 = 15, 16, 17, 18
_CELL, _STRUCT, _CHAR, _FIRST_NUMERIC, _LAST_NUMERIC = 1, 2, 4, 6, 15
_COMPLEX = 0x800
_UNREAD = "something that is neither real numbers nor text"

_Element = tuple[int, memoryview]


def is_mat_file(source: Source) -> bool:
    return source.data.startswith(b"MATLAB ") and source.data[126:_HEADER] in (b"IM", b"MI")


def read_variables(source: Source) -> dict[str, Value]:
    """Each variable by its name, and each field of a struct as `variable.field`."""
    if source.data.startswith(b"MATLAB 7.3"):
        raise source.refusal("it is a MAT-file of version 7.3; save it with the option -v7")
    try:
        return _Reader(source).variables()
    except (struct.error, zlib.error, KeyError, StopIteration, _Damaged, UnicodeError):
        raise source.refusal("it is a damaged MAT-file") from None


class _Damaged(Exception):
    pass


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.order = "<" if source.data[126:_HEADER] == b"IM" else ">"
        self.bytes_left, self.arrays_left = MAX_UNPACKED_BYTES, _MAX_ARRAYS
        self.found: dict[str, Value] = {}

    def variables(self) -> dict[str, Value]:
        for kind, content in self._elements(memoryview(self.source.data)[_HEADER:]):
            if kind == _COMPRESSED:
                content = next(self._elements(self._inflated(content)))[1]
            name, value = self._array(content, depth=0)
            if value is not None:
                self.found[name] = value
        return self.found

    def _spend(self, size: int, arrays: int = 0) -> None:
        self.bytes_left -= size
        self.arrays_left -= arrays
        if min(self.bytes_left, self.arrays_left) <= 0:
            raise self.source.refusal("it unpacks to far more than a case needs; save it alone")

    def _inflated(self, content: memoryview) -> memoryview:
        stream = zlib.decompressobj()
        data = stream.decompress(content, self.bytes_left)
        self._spend(len(data))
        if not stream.eof:
            raise _Damaged
        return memoryview(data)

    def _elements(self, data: memoryview) -> Iterator[_Element]:
        at = 0
        while at < len(data):
            kind, size = struct.unpack_from(f"{self.order}II", data, at)
            if kind >> 16:  # up to four bytes are packed into the tag
                yield kind & 0xFFFF, data[at + 4 : at + 8][: kind >> 16]
                at += 8
                continue
            if at + 8 + size > len(data):
                raise _Damaged
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _numbers(self, element: _Element) -> np.ndarray:
        dtype = np.dtype(self.order + _NUMBERS[element[0]])
        if len(element[1]) % dtype.itemsize:
            raise _Damaged
        return np.frombuffer(element[1], dtype)

    def _array(self, content: memoryview, depth: int) -> tuple[str, Value | None]:
        """The name and value. A struct at the top has none: its fields are filed instead."""
        self._spend(0, arrays=1)
        if not len(content):
            return "", Matrix(np.empty((0, 0)))
        parts = self._elements(content)
        (flags,) = struct.unpack_from(f"{self.order}I", next(parts)[1])
        kind, size = flags & 0xFF, next(parts)[1]
        if kind > _LAST_NUMERIC or len(size) != 8:
            return "", _UNREAD
        shape = struct.unpack(f"{self.order}II", size)
        name = bytes(next(parts)[1][:200]).decode()
        if kind >= _FIRST_NUMERIC and not flags & _COMPLEX:
            cells = self._numbers(next(parts))
            if len(cells) != prod(shape):
                raise _Damaged
            self._spend(8 * len(cells))
            return name, Matrix(
                cells.astype(float).reshape(shape if cells.size else (0, 0), order="F")
            )
        if kind == _CHAR:
            return name, self._text(next(parts), shape[0])
        if kind == _CELL and depth < 2:
            return name, [self._array(part, 2)[1] for _, part in parts]
        if kind == _STRUCT and depth == 0 and shape == (1, 1):
            self._file_fields(name, parts)
            return name, None
        return name, _UNREAD

    def _file_fields(self, name: str, parts: Iterator[_Element]) -> None:
        (width,) = struct.unpack(f"{self.order}I", next(parts)[1])
        titles = next(parts)[1]
        for number, (_, part) in enumerate(parts):
            field = bytes(titles[number * width :][: min(width, 200)]).partition(b"\0")[0].decode()
            self.found[f"{name}.{field}"] = self._array(part, 1)[1] or ""

    def _text(self, element: _Element, rows: int) -> Value:
        """A matrix of characters, stored column by column, is a list of texts."""
        ending = "le" if self.order == "<" else "be"
        wide = {4: f"utf-16-{ending}", _UTF16: f"utf-16-{ending}", _UTF32: f"utf-32-{ending}"}
        self._spend(4 * len(element[1]))
        text = str(element[1], {1: "latin-1", 2: "latin-1", _UTF8: "utf-8", **wide}[element[0]])
        if rows <= 1 or not text:
            return text
        self._spend(0, arrays=rows)
        return [text[row::rows] for row in range(rows)]
