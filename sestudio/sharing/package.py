"""Opening a case file that anyone may have written, in bounded memory."""

import io
import json
import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from pydantic import ValidationError

from estimation import InputError, Problem
from estimation.formats.source import read_member
from sestudio.sharing import case_file

_NOT_A_CASE = "it is damaged, or is not a case that sestudio exported"
_MAX_DIRECTORY_BYTES = 100 * case_file.MAX_MEMBERS
_MAX_HEADER_BYTES = 10**6
# A zip file ends with this record, after the 20 bytes where a ZIP64 file has its locator.
_END = struct.Struct("<4s16x4s6xHI6x")


class Package:
    """Raises `InputError` for a file that is too large, of a later version, or no case at all."""

    def __init__(self, file: IO[bytes], name: str) -> None:
        self.name = name
        self.unpacked = 0
        with self.refusing("the file"):
            require_within("its size", file.seek(0, os.SEEK_END), case_file.MAX_FILE_BYTES)
            self.zip = _open_zip(file)
            sizes = [member.file_size for member in self.zip.infolist()]
            require_within("its largest member", max(sizes), case_file.MAX_MEMBER_BYTES)
            self._count(sum(sizes))
            self.manifest = self._manifest()

    def member(self, number: int) -> bytes:
        return read_member(self.zip, str(number))

    def archive(self, number: int) -> bytes:
        """A member that is a zip file itself, once it is known to be small enough to unpack."""
        content = self.member(number)
        with _open_zip(io.BytesIO(content)) as inner:
            size = sum(member.file_size for member in inner.infolist())
            require_within("its unpacked size", size, case_file.MAX_MEMBER_BYTES)
            self._count(size)
            require_within("its header", inner.getinfo("header.json").file_size, _MAX_HEADER_BYTES)
            header = read_member(inner, "header.json")
            _require_no_nul(header)
            contents = json.loads(header)
            json.dumps(contents, ensure_ascii=False).encode()  # Half a surrogate pair has no UTF-8.
            for place, array in enumerate(contents["arrays"]):
                # The shape alone will not do, since it is applied only after the reading.
                data = read_member(inner, f"{place}.data") if array["dtype"] == "text" else b""
                if max([data.count(b","), *array["shape"]]) > case_file.MAX_ROWS:
                    raise Refusal(f"it has more than {case_file.MAX_ROWS:,} rows")
        return content

    @contextmanager
    def refusing(self, part: str) -> Iterator[None]:
        """Turns whatever is wrong with a part of the file into an `InputError` that names it."""
        place = self.name if part == "the file" else f"{self.name}, {part}"
        try:
            yield
        except Refusal as refusal:
            raise InputError(Problem(place, str(refusal))) from None
        except InputError as error:
            raise InputError(Problem(place, error.problems[0].cause)) from None
        except ValidationError as error:
            fault = error.errors()[0]
            where = ".".join(map(str, fault["loc"]))[:200]
            cause = f"its manifest is wrong at {where}: {fault['msg']}" if where else _NOT_A_CASE
            raise InputError(Problem(place, cause)) from None
        except (
            *(BadZipFile, zlib.error, struct.error, EOFError, OSError, RuntimeError),
            *(ArithmeticError, AttributeError, LookupError, TypeError, ValueError),
        ) as error:
            raise InputError(Problem(place, _NOT_A_CASE)) from error

    def _count(self, size: int) -> None:
        self.unpacked += size
        require_within("the case's unpacked size", self.unpacked, case_file.MAX_UNPACKED_BYTES)

    def _manifest(self) -> case_file.Manifest:
        size = self.zip.getinfo(case_file.MANIFEST).file_size
        require_within("its list of contents", size, case_file.MAX_MANIFEST_BYTES)
        text = read_member(self.zip, case_file.MANIFEST)
        version = case_file.Heading.model_validate_json(text).version
        if version > case_file.VERSION:
            raise Refusal(
                f"it has format version {version}, and this release reads up to version "
                f"{case_file.VERSION}; upgrade sestudio to import it"
            )
        _require_no_nul(text)
        return case_file.Manifest.model_validate_json(text)


class Refusal(Exception):
    """Why a part of a case file cannot be used."""


def _open_zip(file: IO[bytes]) -> ZipFile:
    """`ZipFile` reads the whole directory at once, and inflates only deflate a piece at a time."""
    file.seek(-_END.size, os.SEEK_END)
    locator, signature, count, directory_size = _END.unpack(file.read(_END.size))
    if signature != b"PK\x05\x06":
        raise BadZipFile
    if locator == b"PK\x06\x07" or count > case_file.MAX_MEMBERS:
        raise Refusal(f"it has more than {case_file.MAX_MEMBERS:,} members")
    require_within("its directory", directory_size, _MAX_DIRECTORY_BYTES)
    opened = ZipFile(file)
    if any(info.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for info in opened.infolist()):
        raise BadZipFile
    return opened


def require_within(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise Refusal(f"{what} is {size / 1e6:,.1f} MB, and the limit is {limit / 1e6:,g} MB")


def _require_no_nul(json_text: bytes) -> None:
    """PostgreSQL cannot store one."""
    if rb"\u0000" in json_text.replace(rb"\\", b""):
        raise Refusal("it has text with a NUL character")
