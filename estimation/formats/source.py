"""A file to be read: its name, its bytes, and the one place that decodes them to text."""

import codecs
import os
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from zipfile import ZipFile

from estimation.errors import InputError, Problem

PathOrBytes = str | os.PathLike[str] | bytes

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = "windows-1252"
_NOT_UTF8 = re.compile(r"[\udc80-\udcff]+")
_CONTROL = [chr(code) for code in (*range(0x09), *range(0x0E, 0x1A), *range(0x1C, 0x20))]


@dataclass(frozen=True)
class Source:
    """Without a `declared` encoding, it is found from the bytes."""

    name: str
    data: bytes
    declared: str | None = None

    @property
    def stem(self) -> str:
        return Path(self.name).stem

    def refusal(self, cause: str) -> InputError:
        """The error for a fault of the whole file."""
        return InputError(Problem(self.name, cause))

    @cached_property
    def encoding(self) -> str:
        if self.declared:
            return self.declared
        for mark, encoding in _MARKS:
            if self.data.startswith(mark):
                return encoding
        # Latin text in UTF-16 has a zero in every other byte.
        start = self.data[:2000]
        for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
            if high_bytes.count(0) > len(high_bytes) / 2:
                return encoding
        try:
            self.data.decode()
        except UnicodeDecodeError:
            return _LEGACY
        return "utf-8"

    @cached_property
    def text(self) -> str:
        """The content with plain line ends and no byte-order marks. Refuses a binary file."""
        try:
            if self.encoding == _LEGACY and not self.declared:
                # One stray byte must not garble the rest of a file that is otherwise UTF-8.
                text = _NOT_UTF8.sub(_as_legacy, self.data.decode("utf-8", "surrogateescape"))
            else:
                text = self.data.decode(self.encoding)
        except UnicodeDecodeError:
            fault = "not" if self.declared else "binary, or damaged"
            raise self.refusal(f"it is {fault} {self.encoding.upper()} text") from None
        # Files joined end to end keep their marks, and DOS programs end a file with Ctrl-Z.
        text = text.replace("\ufeff", "").rstrip("\x1a\x00")
        if any(character in text for character in _CONTROL):
            raise self.refusal("it is a binary file, of no format that can be read here")
        if not text or text.isspace():
            raise self.refusal("the file is empty")
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")

    def encoding_warnings(self, names: list[str]) -> list[str]:
        """A warning if the spelling of any of these names rests on a guessed code page."""
        doubtful = next((name for name in names if not name.isascii()), None)
        if doubtful is None or self.encoding != _LEGACY or self.declared:
            return []
        return [
            f"The file is not UTF-8 and was read as Windows-1252. If names such as {doubtful!r} "
            "look wrong, save it as UTF-8."
        ]


def _as_legacy(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode(_LEGACY, "replace")


def read_member(archive: ZipFile, name: str) -> bytes:
    """A member of a zip file, never inflated beyond the size that it declares."""
    with archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size + 1)


def open_source(source: PathOrBytes | Source, name: str | None) -> Source:
    if isinstance(source, Source):
        return source
    if isinstance(source, bytes):
        return Source(name or "file", source)
    path = Path(source)
    try:
        if path.is_dir():
            cause = "it is a folder, not a file"
        else:
            return Source(name or path.name, path.read_bytes())
    except (FileNotFoundError, ValueError):
        cause = "there is no such file"
    except OSError as error:
        cause = f"it cannot be read ({error.strerror})"
    raise InputError(Problem(name or str(path), cause))
