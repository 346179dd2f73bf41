"""The stored form of networks, measurements and tables.

An archive is a zip file. `header.json` holds the format version, the caller's metadata and the
type and shape of each array. Numeric arrays follow as little-endian bytes and text arrays as JSON
lists, so loading one never runs code.
"""

import io
import json
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import TEXT, Columns
from estimation.errors import InputError, Problem
from estimation.formats.source import read_member
from estimation.measurements.measurement_set import MeasurementSet
from estimation.network.model import Branches, Buses, Generators, Network

VERSION = 1
MAX_UNPACKED_BYTES = 2**31 - 1

Arrays = dict[str, NDArray[Any]]

_NUMERIC_KINDS = "biufc"
_SAMPLE = 8192


def pack(meta: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> bytes:
    """Store JSON-ready metadata with arrays of numbers or text, masked or not."""
    entries, members = [], {}
    for number, (name, array) in enumerate(arrays.items()):
        dtype, members[f"{number}.data"] = _encode(name, np.ma.getdata(array))
        masked = np.ma.isMaskedArray(array)
        if masked:
            members[f"{number}.mask"] = np.ma.getmaskarray(array).tobytes()
        entries.append({"name": name, "dtype": dtype, "shape": array.shape, "masked": masked})
    header = json.dumps({"version": VERSION, "meta": meta, "arrays": entries}).encode()
    if len(header) + sum(map(len, members.values())) > MAX_UNPACKED_BYTES:
        raise _refusal("it is too large to store")
    output = io.BytesIO()
    with ZipFile(output, "w") as archive:
        for name, content in {"header.json": header, **members}.items():
            # ZipInfo has a fixed date, so that equal content gives equal bytes.
            archive.writestr(ZipInfo(name), content, _method(content), compresslevel=1)
    return output.getvalue()


def _method(content: bytes) -> int:
    """Computed doubles hardly shrink, and trying would take longer than the study."""
    start = max(len(content) - _SAMPLE, 0) // 2
    sample = content[start : start + _SAMPLE]
    is_noise = len(sample) == _SAMPLE and len(zlib.compress(sample, 1)) > 0.9 * _SAMPLE
    return ZIP_STORED if is_noise else ZIP_DEFLATED


def unpack(data: bytes) -> tuple[dict[str, Any], Arrays]:
    """The metadata and arrays given to `pack`. Raises `InputError` if they cannot be had."""
    with _refusing_damage(), ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise _refusal("it is too large to open")
        header = json.loads(read_member(archive, "header.json"))
        if header["version"] > VERSION:
            raise _refusal(
                f"it has format version {header['version']}, and this release reads up to "
                f"version {VERSION}; upgrade sestudio to open it"
            )
        arrays = {}
        for number, entry in enumerate(header["arrays"]):
            array = _decode(entry["dtype"], read_member(archive, f"{number}.data"))
            if entry["masked"]:
                array = np.ma.masked_array(
                    array, _decode("?", read_member(archive, f"{number}.mask"))
                )
            arrays[entry["name"]] = array.reshape(entry["shape"])
        return dict(header["meta"]), arrays


@contextmanager
def opened(data: bytes, kind: str) -> Iterator[tuple[dict[str, Any], Arrays]]:
    """Unpack an archive whose metadata names this `kind`. A part found missing refuses it."""
    meta, arrays = unpack(data)
    if meta.get("kind") != kind:
        raise _refusal(f"it does not hold a {kind}")
    with _refusing_damage():
        yield meta, arrays


def dump_network(network: Network) -> bytes:
    return pack(
        {
            "kind": "network",
            "name": network.name,
            "base_mva": float(network.base_mva),
            "warnings": network.warnings,
        },
        _flatten(network.buses, "buses.")
        | _flatten(network.branches, "branches.")
        | _flatten(network.generators, "generators."),
    )


def load_network(data: bytes) -> Network:
    with opened(data, "network") as (meta, arrays):
        return Network(
            buses=Buses(**_columns(Buses, arrays, "buses.")),
            branches=Branches(**_columns(Branches, arrays, "branches.")),
            generators=Generators(**_columns(Generators, arrays, "generators.")),
            base_mva=meta["base_mva"],
            name=meta["name"],
            warnings=tuple(meta["warnings"]),
        )


def dump_measurements(measurements: MeasurementSet) -> bytes:
    arrays = _flatten(measurements) | {"times": np.array(measurements.times, TEXT)}
    if measurements.true_voltage is not None:
        arrays["true_voltage"] = measurements.true_voltage
    meta = {"kind": "measurement set", "name": measurements.name, "warnings": measurements.warnings}
    return pack(meta, arrays)


def load_measurements(data: bytes) -> MeasurementSet:
    with opened(data, "measurement set") as (meta, arrays):
        return MeasurementSet(
            **_columns(MeasurementSet, arrays),
            times=tuple(arrays["times"].tolist()),
            true_voltage=arrays.get("true_voltage"),
            name=meta["name"],
            warnings=tuple(meta["warnings"]),
        )


def _flatten(table: Columns, prefix: str = "") -> Arrays:
    return {prefix + name: getattr(table, name) for name in table.column_types()}


def _columns(table: type[Columns], arrays: Arrays, prefix: str = "") -> dict[str, Any]:
    """The stored columns of a table. One added since the archive was made takes its default."""
    return {name: arrays[prefix + name] for name in table.column_types() if prefix + name in arrays}


def _encode(name: str, array: NDArray[Any]) -> tuple[str, bytes]:
    if array.dtype.kind in "TU":
        return "text", json.dumps(array.ravel().tolist()).encode()
    if array.dtype.kind not in _NUMERIC_KINDS:
        raise TypeError(f"array {name!r} holds {array.dtype}, which is neither numbers nor text")
    dtype = array.dtype.newbyteorder("<")
    return dtype.str, array.astype(dtype, copy=False).tobytes()


def _decode(dtype: str, content: bytes) -> NDArray[Any]:
    if dtype == "text":
        return np.array(json.loads(content), TEXT)
    if np.dtype(dtype).kind not in _NUMERIC_KINDS:
        raise TypeError(dtype)
    return np.frombuffer(content, dtype).copy()


def _refusal(cause: str) -> InputError:
    return InputError(Problem("stored data", cause))


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (
        *(BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
        *(LookupError, TypeError, ValueError, np.ma.MaskError),
    ) as error:
        raise _refusal("it is damaged, or is not an archive of sestudio") from error
