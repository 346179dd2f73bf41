"""Whatever is done to a network file, it is read soundly or refused with `InputError`."""

import copy
import io
import json
import re
from contextlib import suppress
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pypower.api import case9
from scipy.io import savemat

import estimation as se
from estimation.formats.archive import dump_measurements, dump_network
from estimation.formats.networks.workbook import reader as workbook
from estimation.formats.reading import measurements_inside
from estimation.formats.source import Source
from tests.support.fuzzing import edited, edits
from tests.support.network_files import CDF, RAW, pandapower_tables, pgm_grid

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
quickly = settings(max_examples=60, derandomize=True, deadline=None, database=None)

WORDS = [
    "",
    "0",
    "1",
    "2",
    "3",
    "7",
    "-1",
    "0.0",
    "1e999",
    "1e-320",
    "1e200",
    "9" * 30,
    "nan",
    "x",
    "²",
]
PIECES = [*WORDS, *"',/\n\t \"Q", "\n0\n", "-999", "34", "35", "30", "@!"]
VALUES = [
    None,
    True,
    0,
    1,
    2,
    9,
    -1,
    0.5,
    1e308,
    1e-320,
    10**400,
    "inf",
    "",
    "hv",
    "\ud800",
    [],
    [1],
    {},
]

DEVICES = {
    "TWO": "'A', 1, 5.0, 30.0, 150.0\n 2, 1\n 7, 1\n",
    "VSC": "'B', 1\n 2, 1, 1, 100.0\n 7, 2, 1, 5.0\n",
    "MULTI-T": "'C', 1, 1, 0, 1\n 7, 1\n 1, 7\n",
    "FACTS": "'D', 2, 7, 1\n",
    "GNE": "'E', 'M', 1, 7, 1, 0, 0\n 1, 1, 7\n 0.0\n",
    "INDUCTION": " 9, '1', 1\n",
}


def read_all(content):
    network = se.read_network(content)
    dump_network(network)
    if (measurements := measurements_inside(content, network)) is not None:
        assert (measurements.sigmas >= 0).all()
        dump_measurements(measurements)
    return network, measurements


def raw_text():
    text = RAW.replace("33, 0\n", "33, 1\n")
    for section, records in DEVICES.items():
        text = text.replace(f"0 / END OF {section}", f"{records}0 / END OF {section}")
    return text


def pgm_with_sensors():
    power = {"power_sigma": 1e4, "p_measured": 1e6, "q_measured": -1e5}
    places = {11: 0, 30: 7, 41: 4, 42: 4, 45: 5, 50: 3, 60: 2, 2: 9}
    current = {"measured_object": 12, "measured_terminal_type": 1, "i_measured": 9, "i_sigma": 1}
    current |= {"i_angle_measured": 0.1, "i_angle_sigma": 0.1}
    return pgm_grid() | {
        "sym_voltage_sensor": [{"id": 70, "measured_object": 1, "u_measured": 1e5, "u_sigma": 9}],
        "sym_power_sensor": [
            {"id": 100 + target, "measured_object": target, "measured_terminal_type": kind, **power}
            for target, kind in places.items()
        ],
        "sym_current_sensor": [
            {"id": 80 + kind, "angle_measurement_type": kind, **current} for kind in (0, 1)
        ],
    }


@cache
def mat_file():
    file = io.BytesIO()
    case = {name: case9()[name][:1] for name in ("bus", "gen")} | {"baseMVA": 100, "branch": []}
    savemat(file, {"mpc": case | {"bus_name": ["North"], "version": "2"}})
    return file.getvalue()


@cache
def workbook_file():
    return se.write_network(se.read_network(RAW.encode()))


def mutated(document, changes):
    """With some values replaced, be they cells, rows or whole tables."""
    document = copy.deepcopy(document)
    for position, _, value in changes:
        places, containers = [], [document]
        for container in containers:
            for key in container if isinstance(container, dict) else range(len(container)):
                places.append((container, key))
                if isinstance(container[key], dict | list):
                    containers.append(container[key])
        container, key = places[position % len(places)]
        container[key] = copy.deepcopy(value)
    return document


def test_the_files_that_are_edited_start_out_sound():
    assert len(read_all(raw_text().encode())[0].generators) == 4
    assert len(read_all(mat_file())[0].buses) == 1
    for document in (pgm_with_sensors(), pandapower_tables()):
        assert len(read_all(json.dumps(document).encode())[1]) > 4


@pytest.mark.parametrize("text", [raw_text(), CDF], ids=["raw", "cdf"])
@quickly
@given(changes=edits(st.sampled_from(PIECES) | st.text(max_size=3)))
def test_edited_text_is_read_or_refused(text, changes):
    with suppress(se.InputError):
        read_all("".join(edited(re.findall(r"[\w.]+|\s+|.", text), changes)).encode())


@pytest.mark.parametrize("document", [pgm_with_sensors(), pandapower_tables()], ids=["pgm", "pp"])
@quickly
@given(changes=edits(st.sampled_from(VALUES)))
def test_edited_json_is_read_or_refused(document, changes):
    with suppress(se.InputError):
        read_all(json.dumps(mutated(document, changes)).encode())


@quickly
@given(changes=st.lists(st.tuples(st.integers(128, len(mat_file()) - 1), st.integers(0, 255))))
def test_a_damaged_mat_file_is_read_or_refused(changes):
    content = bytearray(mat_file())
    for position, byte in changes[:4]:
        content[position] = byte
    with suppress(se.InputError):
        read_all(bytes(content))


@quickly
@given(changes=edits(st.sampled_from([*WORDS, "x_ohm", "bus", "true", "#N/A", "1,234"])))
def test_an_edited_workbook_is_read_or_refused(changes):
    content = workbook_file()
    sheets = list(workbook.read_sheets(Source("file", content), []))
    cells = [(row, at) for _, rows in sheets[:4] for row in rows for at in range(len(row))]
    for position, _, word in changes:
        row, at = cells[position % len(cells)]
        row[at] = word
    with pytest.MonkeyPatch.context() as patch, suppress(se.InputError):
        patch.setattr(workbook, "read_sheets", lambda *_: sheets)
        se.read_network(content)
