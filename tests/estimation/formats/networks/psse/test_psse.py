import re

import numpy as np
import pytest

import estimation as se
from estimation.formats.networks.psse.sections import split_fields
from estimation.network.topology import Topology
from tests.support.network_files import RAW

TWO_WINDING = RAW[RAW.index(" 2, 7, 0,'T1'") : RAW.index(" 2, 7, 9,'T2'")]
THREE_WINDING = RAW[RAW.index(" 2, 7, 9,'T2'") : RAW.index("0 / END OF TRANSFORMER")]


def read(*changes, text=RAW):
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    return se.read_network(text.encode(), name="case.raw")


def admittances(network):
    return Topology(network).node_admittance.toarray()


def assert_same(network, other):
    np.testing.assert_allclose(admittances(network), admittances(other), rtol=1e-7, atol=1e-12)
    np.testing.assert_allclose(network.scheduled_injection(), other.scheduled_injection())
    assert network.generators.in_service.tolist() == other.generators.in_service.tolist()


def imbalance_mva(network):
    topology, buses = Topology(network), network.buses
    voltage = np.empty(topology.node_count, complex)
    voltage[topology.node_of_bus] = buses.vm * np.exp(1j * buses.va)
    outflow = voltage * np.conj(topology.node_admittance @ voltage)
    imbalance = (outflow - topology.sum_by_node(network.injection_at(buses.vm)))[
        topology.node_of_bus
    ]
    return abs(imbalance[buses.in_service]).max() * network.base_mva


@pytest.mark.parametrize(
    "name",
    [
        *("activsg200_v33", "ieee14_isolated_v33", "ieee14_shifter_v34", "ieee14_v35"),
        *("ieee30_v32", "ieee39_v33", "kundur_cz2_v32", "three_winding_13bus_v33"),
    ],
)
def test_a_solved_sample_balances_and_is_the_power_flow(shared_data, name):
    network = se.read_network(shared_data / "raw" / f"{name}.raw")
    assert imbalance_mva(network) < 0.3
    live = network.buses.in_service
    np.testing.assert_allclose(
        se.power_flow(network).vm_pu[live], network.buses.vm[live], atol=3e-5
    )


def test_ratios_in_winding_per_unit_need_no_nominal_voltage(shared_data):
    network = se.read_network(shared_data / "raw/cw3_three_winding_v33.raw")
    assert network.branches.tap.tolist() == [1, 1, 1]
    assert network.branches.x[:2].sum() == pytest.approx(0.209984 * 100 / 350)


def test_a_solved_case_with_every_kind_of_record_balances(matpower_data):
    """Of version 30, with DC lines, FACTS devices, correction tables and varying loads."""
    network = se.read_network(matpower_data.parent / "lib/t/t_psse_case3.raw")
    # Its reactances have three digits, and carry up to 1,500 MW.
    assert imbalance_mva(network) < 0.7
    np.testing.assert_allclose(se.power_flow(network).vm_pu, network.buses.vm, atol=1e-4)
    units = network.generators
    at_converter = units.p[units.bus == network.bus_position[3005]].sum() * network.base_mva
    assert at_converter == pytest.approx(-209, abs=0.3)
    assert "FACTS devices at buses 153 and 155" in network.warnings[-1]


def test_the_records_become_buses_and_branches():
    network = read()
    buses, branches = network.buses, network.branches
    assert buses.id.tolist() == [1, 2, 7, 9, 11]
    assert buses.name.tolist() == ["NORTH, A/B", "O'NEIL", "SOUTH", "WORKS", "Star 2-7-9 T2"]
    assert branches.name.tolist() == ["A", "B", "T1", "T2", "T2", "T2"]
    assert branches.from_closed.tolist() == [True, False, True, True, True, True]
    assert (branches.g_from[0], branches.b_from[0], branches.b_to[0]) == (0.001, 0, 0.05)
    assert (buses.g_shunt[2], buses.b_shunt[2]) == pytest.approx((1 / 50, 7.5 / 50))
    drawn = 20 + 5j + 0.9 * (4 + 2j) + 0.81 * (6 + 3j)
    assert network.injection_at(np.full(5, 0.9))[2] * 50 == pytest.approx(-drawn)
    assert not network.warnings


def test_a_transformer_has_a_ratio_at_each_winding():
    first, second, series = 1.05 * np.exp(1j * np.radians(3)), 1.1, 1 / (0.003 + 0.04j)
    expected = [
        [series / 1.05**2 + 0.001 - 0.004j, -series / first.conjugate() / second],
        [-series / first / second, series / second**2],
    ]
    added = admittances(read()) - admittances(read(TWO_WINDING, ""))
    np.testing.assert_allclose(added[1:3, 1:3], expected)


@pytest.mark.parametrize("cw", [1, 2, 3])
@pytest.mark.parametrize("cz", [1, 2, 3])
@pytest.mark.parametrize("cm", [1, 2])
def test_every_code_describes_the_same_transformers(cw, cz, cm):
    def impedance(value, mva):
        own = value * mva / 50
        pair = {
            1: (value.real, value.imag),
            2: (own.real, own.imag),
            3: (own.real * mva * 1e6, abs(own)),
        }
        return "{}, {}, {}".format(*pair[cz], mva)

    def winding(ratio, base_kv, nominal_kv, angle=0):
        given = {1: ratio, 2: ratio * base_kv, 3: ratio * base_kv / (nominal_kv or base_kv)}
        return f"{given[cw]}, {nominal_kv}, {angle}\n"

    at_nominal = (0.001 - 0.004j) * 1.05**2 * 50
    magnetising = (
        "0.001, -0.004" if cm == 1 else f"{at_nominal.real * 1e6}, {abs(at_nominal) / 100}"
    )
    two = f"2, 7, 0,'T1', {cw}, {cz}, {cm}, {magnetising}\n{impedance(0.003 + 0.04j, 100)}\n"
    two += winding(1.05, 220, 231, 3) + winding(1.1, 110, 121)
    pairs = ((0.002 + 0.05j, 100), (0.003 + 0.06j, 40), (0.004 + 0.09j, 25))
    three = f"2, 7, 9,'T2', {cw}, {cz}, {cm}\n{', '.join(impedance(*pair) for pair in pairs)}\n"
    three += winding(1, 220, 0) + winding(0.98, 110, 115) + winding(1.02, 20, 21, -30)
    assert_same(read(TWO_WINDING, two, THREE_WINDING, three), read())


@pytest.mark.parametrize(("table", "factor"), [(1, 1.2), (2, 1.3)])
def test_a_correction_table_follows_the_ratio_or_the_angle(table, factor):
    assert read("33, 0\n", f"33, {table}\n").branches.x[2] == pytest.approx(0.04 * 1.21 * factor)


@pytest.mark.parametrize(("status", "closed"), [(0, "000"), (2, "101"), (3, "110"), (4, "011")])
def test_one_winding_of_three_can_be_out(status, closed):
    network = read("2,'', 1\n 0.002", f"2,'', {status}\n 0.002")
    assert network.branches.from_closed[3:].tolist() == [flag == "1" for flag in closed]


def test_a_star_point_injects_nothing_without_being_told():
    network = read()
    meters = se.simulate(network).replace(true_voltage=None)
    assert 4 not in meters.buses
    truth = se.power_flow(network)
    exact = meters.take(np.isin(meters.buses, [0, 1, 2]) & (meters.branches < 3))
    result = se.estimate(network, exact)
    assert result.status == "converged"
    np.testing.assert_allclose(result.vm_pu, truth.vm_pu, atol=0.02)


def in_version(version):
    """The same case, in the layout of another version."""
    text = RAW.replace("50.0, 33,", f"50.0, {version},")
    if version <= 31:
        text = text.replace(" 7, 1, 0, 1, 1.05", " 7, 1, 1.05")
        text = re.sub(r"0 / END OF (GNE|INDUCTION).*\n", "", text)
    if version == 30:
        text = text.replace("3, 1, 1, 1, 1.0, 0.0, 1.1, 0.9", "3, 0.0, 0.0, 1, 1, 1.0, 0.0, 1")
        text = text.replace("1, 1, 1, 1, 1.0, 0.0\n", "1\n").replace(
            "110.0, 1, 2", "110.0, 1, 1.0, 5.0"
        )
        text = re.sub(r"BEGIN FIXED SHUNT DATA\n.*\n.*?, BEGIN", "BEGIN", text)
        shunt = re.search(r" 7, 1, 1.05.*\n.*\n", text)[0]
        text = text.replace(shunt, "").replace("BEGIN IMPEDANCE CORRECTION DATA\n", "\n" + shunt)
    if version >= 34:
        rates = ", 0.0" * 9
        text = "@!IC, SBASE\n" + text.replace(
            "title\n", "title\nGENERAL, THRSHZ=0.0001\n0 /\n@! I\n"
        )
        text = text.replace("0.04, 75.0", f"0.04,'LINE', 75.0{rates}").replace(
            ",,,, 0", "," * 14 + " 0"
        )
        text = text.replace("BEGIN TRANSFORMER DATA", "\n0").replace(
            "3.0, 100.0", f"3.0, 100.0{rates}"
        )
        table = (
            " 1, 0.7,1,0, 0.8,1,0, 0.9,1,0, 0.95,1,0, 0.98,1,0, 1.0,1,0\n 1.1, 1.4, 0.2, 0, 0, 0\n"
        )
        text = re.sub(r" 1, 0.9, 0.8.*\n.*\n", table, text)
    if version == 35:
        text = text.replace("1.01, 0,", "1.01, 0, 0,").replace(
            "0, 0, 1.1, 0.9,", "0, 0, 0, 1.1, 0.9,"
        )
        text = text.replace(" 7, 1, 0, 1, 1.05, 0.95, 0,", " 7,'1', 1, 0, 1, 1.05, 0.95, 0, 0,")
    return text


@pytest.mark.parametrize("version", range(30, 36))
def test_every_version_is_read_with_or_without_its_number(version):
    text = re.sub("/ END.*", "", in_version(version))
    assert_same(read(text=text), read())
    unnumbered = read(f"50.0, {version}, 0, 0, 50.0", "50.0", text=text)
    assert_same(unnumbered, read())
    assert "names no version" in unnumbered.warnings[0]


def test_version_34_adds_complex_corrections_embedded_generation_and_switches():
    network = read(
        *("33, 0\n", "33, 1\n"),
        *("6.0, -3.0", "6.0, -3.0, 1, 1, 0, 8.0, 1.0, 1"),
        *("BRANCH DATA, \n", "BRANCH DATA\n 1, 2,'@1', 0.0001\n"),
        text=in_version(34),
    )
    branches = network.branches
    assert branches.is_link.tolist()[:4] == [False, False, True, False]
    assert branches.r[3] + 1j * branches.x[3] == pytest.approx(
        (0.003 + 0.04j) * 1.21 * (1.2 + 0.1j)
    )
    assert network.buses.p_load[2] * 50 == pytest.approx(22)


@pytest.mark.parametrize(
    ("line", "cells"),
    [
        ("1,'A, B/C' , 2 / note, 3", ["1", "'A, B/C'", "2"]),
        ('  1\t"A B"  2.5,,3', ["1", '"A B"', "2.5", "", "3"]),
        ("1 2,,3", ["1", "2", "", "3"]),
        ("1,'A' 'B',3", ["1", "'A'", "'B'", "3"]),
        ("1,'',' ',2", ["1", "''", "' '", "2"]),
    ],
)
def test_fields_are_split_at_commas_or_spaces(line, cells):
    assert split_fields(line) == cells


def test_a_legacy_code_page_and_a_missing_q_are_read():
    network = se.read_network(RAW.replace("SOUTH", "SÜD").removesuffix("Q\n").encode("cp1252"))
    assert network.buses.name[2] == "SÜD"
    assert len(network.warnings) == 1


def test_the_dc_lines_of_an_unsolved_file_inject_their_schedule():
    line = "'DC', 1, 5.0, 30.0, 150.0\n 2, 1\n 7, 1\n0 / END OF TWO"
    network = read("0 / END OF TWO", line)
    assert network.generators.p[2:] * 50 == pytest.approx([-30, 29.8])
    assert "not solved" in network.warnings[0]


def test_an_idle_machine_at_a_load_bus_is_found_from_the_stored_state(shared_data):
    text = (shared_data / "raw/ieee30_v32.raw").read_text()
    lines = text.split("\n")
    lines.insert(
        [n for n, line in enumerate(lines) if line.split()[:1] == ["0"]][2] + 1, "30,'1',25,5"
    )
    network = read(text="\n".join(lines))
    assert imbalance_mva(network) < 0.3
    assert "load bus 30 is off" in network.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" 1, -2,'A'", " 1, -5,'A'", "line 17, column J: there is no bus 5"),
        ("20.0, 5.0", "2O.0, 5.0", "line 9, column PL: '2O.0' is not a number"),
        (" 9,'WORKS'", " 7,'WORKS'", "line 7, column I: 7 is used already, in line 6"),
        ("33, 0\n", "33, 5\n", "line 22, column TAB: there is no correction table '5'"),
        ("'T1', 1, 1", "'T1', 1, 4", "column CZ: '4' is not one of 1, 2, 3"),
        ("50.0, 33", "50.0, 36", "version 36"),
        ("50.0, 33", "50.0, 30", "version 30 has no fixed shunt data"),
        (RAW, re.sub(" 1, 0.9.*\n.*\n", "", RAW).replace("0, 33,", "0, 34,"), "is no name"),
        ("0, 50.0, 33", "1, 50.0, 33", "changes to another case"),
        (RAW[RAW.index(" 0.98, 0.0") :], "", "ends in the middle of a record"),
        (RAW[RAW.index("0 / END OF BRANCH") :], "", "may be cut off"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_refused_by_its_line(problems, old, new, message):
    assert message in "\n".join(map(str, problems(read, old, new)))
