"""Reads a MATPOWER case file (`.m` or `.mat`), in version 1 or 2 of the format."""

import numpy as np

from estimation.formats.networks.matlab.binary import read_variables
from estimation.formats.networks.matlab.statements import Workspace, evaluate
from estimation.formats.networks.matlab.values import Matrix
from estimation.formats.networks.matpower.network import build_network
from estimation.formats.networks.matpower.tables import COLUMNS, CaseTable, check_tables
from estimation.formats.problems import ProblemLog
from estimation.formats.source import Source
from estimation.network.model import Network
from estimation.wording import listed


def _numbered(names: str, *numbers: int) -> dict[str, int]:
    return dict(zip(names.split(), numbers, strict=True))


# What MATPOWER's index functions return. Their outputs are not all in column order.
_INDEX_FUNCTIONS = {
    "idx_bus": _numbered(
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN "
        "LAM_P LAM_Q MU_VMAX MU_VMIN",
        *(*range(1, 5), *range(1, 18)),
    ),
    "idx_brch": _numbered(
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT "
        "MU_SF MU_ST ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX",
        *(*range(1, 12), *range(14, 20), 12, 13, 20, 21),
    ),
    "idx_gen": _numbered(
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN "
        "PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
        *(*range(1, 11), *range(22, 26), *range(11, 22)),
    ),
    "idx_cost": _numbered(
        "PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST", 1, 2, *range(1, 6)
    ),
}
_USED = {*COLUMNS, "baseMVA", "bus_name", "version"}
# Costs, labels and the constraints of an optimal power flow say nothing about the state.
_IRRELEVANT = {
    *("gencost", "dclinecost", "areas", "gentype", "genfuel", "reserves", "if", "softlims"),
    *("A", "l", "u", "N", "H", "Cw", "fparm", "z0", "zl", "zu", "f", "et", "success"),
}


def read_matpower(source: Source) -> Network:
    return _read_case(evaluate(source.text, _INDEX_FUNCTIONS), ProblemLog(source.name, "line"))


def read_mat_file(source: Source) -> Network:
    variables = read_variables(source)
    if len(cases := [name[:-4] for name in variables if name.endswith(".bus")]) > 1:
        raise source.refusal(f"it holds the cases {listed(cases)}; save one alone")
    return _read_case(Workspace([], variables, {}, []), ProblemLog(source.name, "row"))


def _read_case(workspace: Workspace, log: ProblemLog) -> Network:
    case = _Case(workspace, log)
    case.report_faults()
    base_mva, tables = case.base_mva(), {name: case.table(name) for name in COLUMNS}
    with np.errstate(all="ignore"):
        check_tables(tables, log)
        log.raise_problems()
        names = case.bus_names(len(tables["bus"]))
        network = build_network(tables, base_mva, names)
    case.report_unused_fields()
    return network.replace(warnings=(*network.warnings, *log.warnings))


class _Case:
    """The fields of the struct that a case file returns. Version 1 returns plain variables."""

    def __init__(self, workspace: Workspace, log: ProblemLog) -> None:
        self.workspace = workspace
        self.log = log
        structs = [name[:-3] for name in workspace.variables if name.endswith(".bus")]
        if len(workspace.outputs) == 1:
            self.prefix = workspace.outputs[0] + "."
        elif len(structs) == 1:
            self.prefix = structs[0]
        else:
            self.prefix = "" if "baseMVA" in workspace.variables else "mpc."
        self.fields = {
            name.removeprefix(self.prefix): value
            for name, value in workspace.variables.items()
            if name.startswith(self.prefix)
        }
        self.has_faults = False

    def report_faults(self) -> None:
        for fault in self.workspace.faults:
            field = fault.target.removeprefix(self.prefix).partition(".")[0]
            if fault.target.startswith(self.prefix) and field in _IRRELEVANT:
                self.log.warnings.append(
                    f"Line {fault.line}: {fault.cause}. The model does not use {fault.target}."
                )
                continue
            titles = dict(enumerate(COLUMNS.get(field, "").split(), start=1))
            column = titles.get(fault.column, str(fault.column)) if fault.column else None
            self.log.add(fault.cause, fault.line, column)
            self.has_faults = True

    def report_unused_fields(self) -> None:
        unused = {name.partition(".")[0] for name in self.fields} - _USED - _IRRELEVANT
        if unused and self.prefix:
            names = listed([self.prefix + name for name in sorted(unused)])
            self.log.warnings.append(f"The model leaves out {names}.")

    def base_mva(self) -> float:
        value = self.fields.get("baseMVA")
        if isinstance(value, Matrix) and value.cells.size == 1 and 0 < value.cells.item() < np.inf:
            return float(value.cells.item())
        self._refuse("baseMVA", "must be one positive number")
        return np.nan

    def table(self, name: str) -> CaseTable:
        value, titles = self.fields.get(name), COLUMNS[name].split()
        if not isinstance(value, Matrix):
            if value is not None or name != "dcline":
                self._refuse(name, "must be a matrix of numbers")
        elif not value.cells.size:
            if name == "bus":
                self._refuse(name, "has no rows")
        elif (width := value.cells.shape[1]) < len(titles):
            self._refuse(name, f"has {width} columns but needs {len(titles)}: {', '.join(titles)}")
        else:
            lines, line = value.lines, self.workspace.lines.get(self.prefix + name)
            if lines is None:  # A MAT-file has no lines, so its rows are counted.
                count = len(value.cells)
                lines = np.full(count, line) if line else np.arange(1, count + 1)
            return CaseTable(name, value.cells.astype(float), lines)
        return CaseTable(name, np.empty((0, len(titles))), np.empty(0, np.int64))

    def bus_names(self, count: int) -> list[str]:
        names = self.fields.get("bus_name")
        if names is None:
            return []
        if isinstance(names, list) and [type(name) for name in names] == [str] * count:
            return [name.strip() for name in names]
        self.log.warnings.append(
            f"The bus names are left out, because {self.prefix}bus_name does not hold one text "
            "for each bus."
        )
        return []

    def _refuse(self, field: str, cause: str) -> None:
        name = self.prefix + field
        if field in self.fields:
            self.log.add(f"{name} {cause}", self.workspace.lines.get(name))
        elif not self.has_faults:  # a statement that was refused may be what sets it
            self.log.add(f"{name} is missing")
