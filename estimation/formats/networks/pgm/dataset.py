"""The components of a power-grid-model dataset, in any of the forms that it is written in."""

from typing import Any

import numpy as np

from estimation.formats.networks.json_file import parse_json
from estimation.formats.networks.records import Records
from estimation.formats.problems import ProblemLog, quoted
from estimation.formats.source import Source

# power-grid-model's own base, and the frequency that it assumes, which no file states.
BASE_MVA = 1.0
BASE_VA = BASE_MVA * 1e6
HERTZ = 50.0

BRANCHES = ("line", "link", "generic_branch", "transformer")
# Whether each kind of appliance draws the power that it states (1) or injects it (-1).
DRAWS = {"sym_load": 1, "asym_load": 1, "sym_gen": -1, "asym_gen": -1, "source": -1}
SENSORS = ("sym_voltage_sensor", "sym_power_sensor", "sym_current_sensor")
_ATTRIBUTES_READ = 64


class Dataset:
    """`data["line"]` is a table, empty if the file has none. Its `rows` are the ids."""

    def __init__(self, source: Source) -> None:
        self.source, self.log = source, ProblemLog(source.name, "row")
        content = parse_json(source.text, source.name)
        if content.get("type", "input") != "input" or content.get("is_batch"):
            kind = (
                "a batch" if content.get("is_batch") else f"of type {quoted(str(content['type']))}"
            )
            raise source.refusal(
                f"the dataset is {kind}; a network is a single one of type 'input'"
            )
        components, attributes = content.get("data", content), content.get("attributes") or {}
        if not isinstance(components, dict) or not isinstance(attributes, dict):
            raise source.refusal("its data and attributes must each be an object")
        self.tables = {
            name: self._table(name, rows, attributes.get(name))
            for name, rows in components.items()
            if rows
        }
        self.node_ids = self["node"].rows
        if not len(self.node_ids):
            raise source.refusal("it has no nodes")
        self.volts = self["node"].positive("u_rated")
        self._check_ids()
        self.log.raise_problems()

    def __getitem__(self, name: str) -> Records:
        return self.tables.get(name) or Records(self.log, np.empty(0, np.int64), {})

    def node_of(self, table: Records, column: str = "node") -> np.ndarray:
        return table.positions(column, self.node_ids, "node")

    def warn(self, sentence: str) -> None:
        self.log.warnings.append(sentence)

    def _table(self, name: str, rows: Any, attributes: Any) -> Records:
        """A component is an object, or a list in the order of its `attributes`."""
        place = f"{self.source.name}, {name[:40]}".encode(errors="replace").decode()
        titles = list(map(str, attributes)) if isinstance(attributes, list) else []
        objects: list[Any] = [
            dict(zip(titles, row, strict=True))
            if isinstance(row, list) and len(row) == len(titles)
            else row
            for row in (rows if isinstance(rows, list) else [None])
        ]
        if not all(isinstance(row, dict) for row in objects):
            cause = "must be a list of objects, or of lists that match its attributes"
            raise self.source.refusal(f"{quoted(name)} {cause}")
        columns = dict.fromkeys(title for row in objects for title in row)
        if len(columns) > _ATTRIBUTES_READ:
            raise self.source.refusal(f"{quoted(name)} has more attributes than any component")
        cells = {title: [row.get(title) for row in objects] for title in columns}
        numbered = Records(self.log.within(place, "entry"), np.arange(len(objects)) + 1, cells)
        return Records(self.log.within(place, "id"), numbered.ids("id"), cells)

    def _check_ids(self) -> None:
        seen: set[int] = set()
        for table in self.tables.values():
            ids = table.rows.tolist()
            again = np.array([number in seen for number in ids], bool)
            table.refuse(again, "id", "another component has the same id")
            seen.update(ids)
