"""What a user can say about a measurement file that the file does not say itself."""

import codecs
import re
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import Field, StringConstraints, field_validator

from estimation.formats.measurements.names import LAYOUT, TYPE_NAMES, UNIT_NAMES
from estimation.formats.tabular.table_file import IGNORE, MAX_TITLE_ROWS, simplified
from estimation.measurements.types import TYPES_BY_NAME
from estimation.options import Options, option

ENCODINGS = {
    "utf-8": "UTF-8",
    "utf-16": "UTF-16",
    "utf-16-le": "UTF-16, little-endian",
    "utf-16-be": "UTF-16, big-endian",
    "windows-1252": "Western European (Windows-1252)",
    "iso-8859-1": "Western European (ISO 8859-1)",
    "iso-8859-15": "Western European (ISO 8859-15)",
    "cp850": "Western European (DOS 850)",
    "cp437": "United States (DOS 437)",
    "mac-roman": "Western European (Mac)",
    "windows-1250": "Central European (Windows-1250)",
    "iso-8859-2": "Central European (ISO 8859-2)",
    "windows-1251": "Cyrillic (Windows-1251)",
    "koi8-r": "Cyrillic (KOI8-R)",
    "cp866": "Cyrillic (DOS 866)",
    "windows-1253": "Greek (Windows-1253)",
    "windows-1254": "Turkish (Windows-1254)",
    "windows-1255": "Hebrew (Windows-1255)",
    "windows-1256": "Arabic (Windows-1256)",
    "windows-1257": "Baltic (Windows-1257)",
    "windows-1258": "Vietnamese (Windows-1258)",
    "cp874": "Thai (Windows-874)",
    "gb18030": "Simplified Chinese (GB 18030)",
    "gbk": "Simplified Chinese (GBK)",
    "big5": "Traditional Chinese (Big5)",
    "cp932": "Japanese (Windows-932)",
    "shift_jis": "Japanese (Shift JIS)",
    "euc-jp": "Japanese (EUC-JP)",
    "cp949": "Korean (Windows-949)",
    "euc-kr": "Korean (EUC-KR)",
}
MEANINGS = (*dict.fromkeys(LAYOUT.columns.values()), IGNORE)

# Choices are stored as JSON, in which PostgreSQL refuses a NUL.
Text = Annotated[str, StringConstraints(max_length=300, pattern=r"^[^\x00]*$")]
_SIGMA = re.compile(r"(?=\.?[0-9])[0-9]{0,9}(\.[0-9]{0,20})?(e-[0-9]{1,2})?%?")


def _mapping(title: str, help: str) -> Any:
    return Field({}, title=title, description=help, max_length=1000)


class ReadingChoices(Options):
    columns: dict[Text, str] = _mapping(
        "Columns",
        f"What a column means, by its title or as #3 for the third: {', '.join(MEANINGS)}.",
    )
    types: dict[Text, str] = _mapping("Types", "The type that each of the file's own names means.")
    units: dict[str, str] = _mapping("Units", "For each type, the unit of rows that name none.")
    sigmas: dict[str, str] = _mapping(
        "Sigmas", "For each type, the sigma of rows that give none: in the row's unit, or as 1%."
    )
    injections: Literal["generation", "load"] = option(
        "generation", "Positive injection", "What a positive power or current at a bus is."
    )
    flows: Literal["leaving", "arriving"] = option(
        "leaving", "Positive flow", "Whether a positive flow leaves the meter's bus or arrives."
    )
    encoding: str | None = option(None, "Encoding", "Of the text, such as windows-1250.")
    decimal: Literal["point", "comma"] | None = option(
        None, "Decimal mark", "Settles what 1,234 and 1.234 mean."
    )
    header_row: int | None = option(
        None, "Header row", "The row with the columns' titles.", ge=1, le=MAX_TITLE_ROWS
    )

    def made(self) -> dict[str, Any]:
        """Those that differ from the default, as JSON."""
        return self.model_dump(mode="json", exclude_defaults=True)

    @field_validator("columns")
    @classmethod
    def _known_meanings(cls, columns: dict[str, str]) -> dict[str, str]:
        for meaning in columns.values():
            if meaning not in MEANINGS:
                raise ValueError(f"a column means one of {', '.join(MEANINGS)}")
        return columns

    @field_validator("types")
    @classmethod
    def _known_types(cls, types: dict[str, str]) -> dict[str, str]:
        for name in types.values():
            if simplified(name) not in TYPE_NAMES or name.startswith("-"):
                raise _no_type(name)
        return types

    @field_validator("units")
    @classmethod
    def _fitting_units(cls, units: dict[str, str]) -> dict[str, str]:
        spelled = {name: UNIT_NAMES.get(simplified(unit), "") for name, unit in units.items()}
        for name, unit in spelled.items():
            if name not in TYPES_BY_NAME:
                raise _no_type(name)
            if unit not in (allowed := TYPES_BY_NAME[name].units):
                raise ValueError(f"the units of {name} are {', '.join(allowed)}")
        return spelled

    @field_validator("sigmas", mode="before")
    @classmethod
    def _sigmas_as_text(cls, sigmas: Any) -> Any:
        if not isinstance(sigmas, dict):
            return sigmas
        texts = {name: str(sigma).replace(" ", "") for name, sigma in sigmas.items()}
        for name, text in texts.items():
            if name not in TYPES_BY_NAME:
                raise _no_type(name)
            if not _SIGMA.fullmatch(text):
                raise ValueError(f"the sigma of {name} must be a number such as 0.5, or 1%")
        return texts

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        if encoding is None:
            return None
        with suppress(LookupError, ValueError):
            codec = codecs.lookup(encoding).name
            for name in ENCODINGS:
                if codecs.lookup(name).name == codec:
                    return name
        raise ValueError(f"the encodings are {', '.join(ENCODINGS)}")


def _no_type(name: object) -> ValueError:
    return ValueError(f"{name!r} is not a type; the types are {', '.join(TYPES_BY_NAME)}")
