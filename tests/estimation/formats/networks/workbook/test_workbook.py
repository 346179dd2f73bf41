import io
import json

import numpy as np
import pytest
from openpyxl import Workbook, load_workbook

import estimation as se
from estimation.formats.networks.workbook.writer import template_network
from estimation.formats.writing import export_network
from estimation.network.topology import Topology
from tests.support.network_files import RAW, pgm_grid
from tests.support.networks import awkward_network

NETWORKS = {
    "awkward": awkward_network,
    "template": template_network,
    "ieee118": lambda: se.load_example("ieee118"),
    "raw": lambda: se.read_network(RAW.encode()),
    "pgm": lambda: se.read_network(json.dumps(pgm_grid()).encode()),
}
BUSES = [["Bus", "Type", "Base kV", "P load (MW)"], [4, "slack", 20], [9, None, 20, "1,5"]]
BRANCHES = [["From", "To", "R (ohm)", "X (ohm)", "B (us)", "Status"], [4, 9, 2, 4, 50, True]]


def read(**sheets):
    book, file = Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return se.read_network(file.getvalue(), name="grid.xlsx")


@pytest.mark.parametrize("name", NETWORKS)
def test_a_workbook_reads_back_as_the_same_network(name):
    network = NETWORKS[name]()
    again = se.read_network(se.write_network(network))
    assert (again.base_mva, again.warnings) == (network.base_mva, ())
    for table in ("buses", "branches", "generators"):
        for column in getattr(network, table).column_types():
            found, expected = (getattr(getattr(n, table), column) for n in (again, network))
            if found.dtype.kind == "f":
                np.testing.assert_allclose(found, expected, rtol=1e-14, err_msg=column)
            else:
                np.testing.assert_array_equal(found, expected, err_msg=column)


@pytest.mark.parametrize("name", NETWORKS)
def test_a_matpower_export_has_the_same_admittances_and_injections(name):
    network = NETWORKS[name]()
    again = se.read_network(se.write_network(network, "matpower"))
    found, expected = (Topology(n).node_admittance.toarray() for n in (again, network))
    np.testing.assert_allclose(found, expected, rtol=1e-12)
    np.testing.assert_allclose(
        again.scheduled_injection(), network.scheduled_injection(), atol=1e-14
    )


def test_a_matpower_export_says_what_it_could_not_hold():
    network = NETWORKS["raw"]()
    network = network.replace(buses=network.buses.edit(0, id=0))
    written = export_network(network, "matpower", "3 windings!")
    assert written.file_name == "case_3_windings.m"
    expected = ("branches 1 and 3", "load at bus 7", "star-point bus 11", "bus 0 became bus 12")
    for words, note in zip(expected, written.notes, strict=True):
        assert words in note
        assert f"% {note}\n" in written.content.decode()
    assert not export_network(template_network(), "matpower", "plain").notes


def test_a_name_never_becomes_a_formula(network):
    named = network.replace(buses=network.buses.replace(name=["=1+1", "007", "http://a"]))
    content = se.write_network(named)
    assert load_workbook(io.BytesIO(content))["Buses"]["B2"].data_type == "s"
    assert se.read_network(content).buses.name.tolist() == ["=1+1", "007", "http://a"]


def test_tables_typed_by_hand_may_be_in_ohms():
    network = read(buses=[["My feeder"], [], *BUSES], Lines=BRANCHES, Costs=[[1]])
    branches = network.branches
    assert (branches.r[0], branches.x[0], branches.b_to[0]) == pytest.approx((0.5, 1, 1e-4))
    assert network.buses.p_load.tolist() == [0, 0.015]
    assert se.power_flow(network).converged
    assert "'Costs'" in network.warnings[0]
    assert "100 MVA" in network.warnings[1]


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        (
            {"Branches": [*BRANCHES, [4, 5, 1, 1]]},
            "sheet Branches, row 3, column to_bus: there is no bus 5",
        ),
        ({"Branches": [*BRANCHES, [4, 9, 1]]}, "row 3, column x_ohm: a number is needed"),
        ({"Buses": [*BUSES, [5, "load"]]}, "row 4, column type: 'load' is not PQ"),
        ({"Buses": [*BUSES, [5, 1, 20, "#REF!"]]}, "the cell holds an error"),
        ({"Buses": [BUSES[0], [4, 3], [9, 1]]}, "needs the to bus's base_kv"),
        ({"Buses": [["bus", "type", "Pd"], [4, 3, 1]]}, "must end in its unit"),
        ({"Network": [["base_mva", -1]]}, "is not positive"),
        ({"Nodes": BUSES}, "second sheet of buses"),
    ],
)
def test_a_fault_is_refused_by_sheet_row_and_column(problems, sheets, message):
    found = problems(lambda: read(**{"Buses": BUSES, "Branches": BRANCHES, **sheets}))
    assert message in str(found[0])
