"""The tables of a MATPOWER case, with named columns, and the checks on their numbers."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import Bools, Floats, Ints
from estimation.formats.problems import ProblemLog

# The columns that a table must have, as the comments in case files title them.
COLUMNS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status",
    "dcline": "fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1",
}
ISOLATED = 4

_FINITE = {
    "bus": "Pd Qd Gs Bs Va baseKV",
    "gen": "Pg Qg Vg status",
    "branch": "r x b ratio angle status",
    "dcline": "status Pf Pt Qf Qt loss0 loss1",
}
_BUS_REFERENCES = {"bus": "", "gen": "bus", "branch": "fbus tbus", "dcline": "fbus tbus"}
_LARGEST_ID = 2**53


@dataclass(frozen=True)
class CaseTable:
    """`lines` holds the line of the file on which each row is written."""

    name: str
    cells: Floats
    lines: Ints

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, column: str) -> Floats:
        return self.cells[:, COLUMNS[self.name].split().index(column)]


def check_tables(tables: dict[str, CaseTable], log: ProblemLog) -> None:
    def refuse(table: CaseTable, column: str, faulty: Bools, cause: str) -> None:
        numbers = table[column]
        place = log
        if log.row_word == "row":  # Each table of a MAT-file counts its own.
            place = log.within(f"{log.name}, {table.name}", "row")
        place.add_where(
            faulty, table.lines, column, lambda row: cause.format(f"{numbers[row]:.15g}")
        )

    bus, branch = tables["bus"], tables["branch"]
    for name, table in tables.items():
        for column in _FINITE[name].split():
            refuse(table, column, ~np.isfinite(table[column]), "{} is not a finite number")
        for column in _BUS_REFERENCES[name].split() if len(bus) else ():
            refuse(table, column, ~np.isin(table[column], bus["bus_i"]), "there is no bus {}")
    for column in ("bus_i", "area"):
        whole = (np.abs(bus[column]) < _LARGEST_ID) & (bus[column] == np.round(bus[column]))
        refuse(bus, column, ~whole, "{} is not a whole number of at most 15 digits")
    _, first, group = np.unique(bus["bus_i"], return_index=True, return_inverse=True)
    log.add_where(
        first[group] != np.arange(len(bus)),
        bus.lines,
        "bus_i",
        lambda row: (
            f"bus {bus['bus_i'][row]:.15g} is already on "
            f"{log.row_word} {bus.lines[first[group[row]]]}"
        ),
    )
    unknown = ~np.isin(bus["type"], (1, 2, 3, ISOLATED))
    refuse(bus, "type", unknown, "{} is not 1 (PQ), 2 (PV), 3 (reference) or 4 (isolated)")
    refuse(bus, "baseKV", bus["baseKV"] < 0, "the base voltage {} is negative")
    refuse(branch, "tbus", branch["fbus"] == branch["tbus"], "the branch joins bus {} to itself")
    refuse(branch, "ratio", branch["ratio"] < 0, "the tap ratio {} is negative")
    transforms = ~np.isin(branch["ratio"], (0, 1)) | (branch["angle"] != 0)
    ideal = transforms & (branch["r"] == 0) & (branch["x"] == 0)
    refuse(branch, "x", ideal, "a transformer needs an impedance, but r and x are both 0")
