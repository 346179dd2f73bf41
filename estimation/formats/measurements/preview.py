"""How a measurement file is understood, as far as it can be: also when it would be refused."""

from collections import Counter
from dataclasses import dataclass, field, replace

from estimation.errors import InputError, Problem
from estimation.formats.measurements.meter_rows import meter_type
from estimation.formats.measurements.reader import MeasurementFile
from estimation.formats.measurements.reading_choices import ReadingChoices
from estimation.formats.measurements.tagged_table import tag_column
from estimation.formats.reading import is_network_json, read_measurements
from estimation.formats.source import Source
from estimation.formats.tabular.sheet import collector_paused
from estimation.formats.tabular.spreadsheet import is_workbook
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.types import TYPES_BY_CODE
from estimation.network.model import Network

SHAPES = {
    "plain": "a measurement in each row",
    "wide": "a column for each tag",
    "long": "a tag and its value in each row",
    "network": "measurements inside a network file",
}
_SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space"}
_MAX_TYPE_NAMES = 40


@dataclass(frozen=True)
class FileColumn:
    """`key` names it in the choice `columns`. `meaning` is "tag" for a tag, and "" if unused."""

    key: str
    title: str
    samples: list[str]
    meaning: str


@dataclass
class Preview:
    """`types` gives the type, or None, that each name in the type column stands for."""

    shape: str | None = None
    encoding: str | None = None
    separator: str | None = None
    header_row: int | None = None
    columns: list[FileColumn] = field(default_factory=list)
    types: dict[str, str | None] = field(default_factory=dict)
    measurements: MeasurementSet | None = None
    problems: list[Problem] = field(default_factory=list)


def preview_measurements(
    source: Source, network: Network, choices: ReadingChoices, tag_map: Source | None = None
) -> Preview:
    source = replace(source, declared=choices.encoding)
    preview = Preview(encoding=None if is_workbook(source) else source.encoding)
    try:
        if is_network_json(source):
            preview.shape = "network"
            preview.measurements = read_measurements(
                source.data, network, name=source.name, tag_map=tag_map, **choices.made()
            )
        else:
            with collector_paused():
                _look(preview, MeasurementFile(source, network, choices, tag_map))
    except InputError as error:
        preview.problems = error.problems
    return preview


def _is_handy(text: str) -> bool:
    """Whether a choice can quote it, and a form carry it unchanged."""
    return 0 < len(text) < 100 and text.isprintable()


def _look(preview: Preview, file: MeasurementFile) -> None:
    sheet = file.sheet
    preview.shape, preview.header_row = file.shape, sheet.header_row
    preview.separator = _SEPARATORS.get(sheet.separator)
    tags = set(map(tag_column, file.tag_map.tags if file.tag_map else []))
    meanings = {p: "tag" if name in tags else name for name, p in file.positions.items()}
    uses = Counter(title.casefold() for title in sheet.header)
    for position, title in enumerate(sheet.header):
        is_a_name = _is_handy(title) and uses[title.casefold()] == 1 and title[0] != "#"
        samples = [cell[:60] for cell in sheet.samples(position, 3)]
        if title or samples:
            key = title if is_a_name else f"#{position + 1}"
            preview.columns.append(FileColumn(key, title, samples, meanings.get(position, "")))
    if (place := file.positions.get("type")) is not None:
        cells = (row[place] for row in sheet.rows[sheet.header_row :] if place < len(row))
        names = dict.fromkeys(cell.strip() for cell in dict.fromkeys(cells))
        own = [name for name in names if _is_handy(name) and name != sheet.header[place]]
        for name in own[:_MAX_TYPE_NAMES]:
            kind = meter_type(name, file.choices)
            preview.types[name] = TYPES_BY_CODE[kind.quantity].name if kind else None
    preview.measurements = file.read()
