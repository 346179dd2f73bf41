"""The tables and settings of a pandapower network."""

import re
from typing import Any

import numpy as np

from estimation.arrays import Floats, Ints
from estimation.formats.networks.json_file import parse_json
from estimation.formats.networks.records import Records
from estimation.formats.problems import ProblemLog
from estimation.formats.source import Source


class Net:
    """`net["line"]` is a table, empty if the file has none. Its `rows` are pandapower's index."""

    def __init__(self, source: Source) -> None:
        self.source, self.log = source, ProblemLog(source.name, "row")
        content = parse_json(source.text, source.name)
        content = content.get("_object", content)
        if isinstance(content, str):
            content = parse_json(content, source.name)
        if not isinstance(content, dict):
            raise source.refusal("it is not a network that pandapower's to_json wrote")
        self._content = content
        self._tables: dict[str, Records] = {}
        version = str(self._plain("format_version") or self._plain("version") or "3.0")
        self.version = tuple(map(int, re.findall(r"[0-9]{1,4}", version)[:2]))
        if self.version < (2,):
            raise source.refusal("it is of pandapower 1; load and save it with a later version")
        self.base_mva, self.hertz = self._positive("sn_mva"), self._positive("f_hz")
        options = content.get("user_pf_options")
        self.options: dict[str, Any] = options if isinstance(options, dict) else {}
        self.bus_ids = self["bus"].rows
        if not len(self.bus_ids):
            raise source.refusal("it has no buses")
        self.base_kv = self["bus"].positive("vn_kv")

    def __getitem__(self, name: str) -> Records:
        if name not in self._tables:
            self._tables[name] = self._table(name)
        return self._tables[name]

    def bus_of(self, table: Records, column: str = "bus") -> Ints:
        return table.positions(column, self.bus_ids)

    def in_service(self, name: str) -> Records:
        return self[name].take(self[name].flags("in_service", True))

    def characteristic(
        self, kind: str, table: Records, flag: str, step: str, column: str, otherwise: Floats
    ) -> Floats:
        """A column's values, from the characteristic table for the elements that have `flag`."""
        chosen, values = table.flags(flag, False), otherwise.copy()
        if chosen.any():
            points, users = self[f"{kind}_characteristic_table"], table.take(chosen)
            keys = zip(points.whole("id_characteristic"), points.numbers("step"), strict=True)
            known = dict(zip(keys, points.numbers(column, np.nan), strict=True))
            wanted = zip(users.whole("id_characteristic_table"), users.numbers(step), strict=True)
            values[chosen] = [known.get(key, np.nan) for key in wanted]
            cause = f"the characteristic table has no {column} for step {{}}"
            users.refuse(np.isnan(values[chosen]), step, cause)
        return values

    def warn(self, sentence: str) -> None:
        self.log.warnings.append(sentence)

    def _plain(self, name: str) -> Any:
        """A setting. One that was a numpy number is wrapped as an object."""
        value = self._content.get(name)
        return value.get("_object") if isinstance(value, dict) else value

    def _positive(self, name: str) -> float:
        setting = Records(self.log, np.zeros(1, np.int64), {name: [self._plain(name)]})
        number = float(setting.if_given(name)[0])
        if self.log.problems or np.isnan(number):
            raise self.source.refusal(f"its {name} must be a positive number")
        return number

    def _table(self, name: str) -> Records:
        place = f"{self.source.name}, table {name}"
        log, frame = self.log.within(place, "index"), self._plain(name)
        if frame is None:
            return Records(log, np.empty(0, np.int64), {})
        frame = parse_json(frame, place) if isinstance(frame, str) else frame
        if not _is_split(frame):
            raise self.source.refusal(f"its table {name} is not in the form that to_json writes")
        numbering = self.log.within(place, "row")
        rows = np.arange(1, len(frame["index"]) + 1)
        index = Records(numbering, rows, {"index": frame["index"]}).ids("index")
        columns = zip(map(str, frame["columns"]), zip(*frame["data"], strict=True), strict=False)
        return Records(log, index, dict(columns))


def _is_split(frame: Any) -> bool:
    parts = ("columns", "index", "data")
    if not isinstance(frame, dict) or not all(isinstance(frame.get(p), list) for p in parts):
        return False
    width = len(frame["columns"])
    even = all(isinstance(row, list) and len(row) == width for row in frame["data"])
    return even and len(frame["data"]) == len(frame["index"])
