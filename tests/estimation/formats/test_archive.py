from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from estimation.arrays import TEXT
from estimation.formats import archive
from estimation.studies.report import Column, Table
from estimation.studies.storage import dump_table, load_table

FROZEN = Path(__file__).parent / "frozen"
READINGS = """\
id,type,bus,to_bus,value,sigma,unit,time
Süd,vm,10,,110,1.1,kV,2024-01-02
flow,p,20,10,,1,MW,2024-01-01
"""
TABLE = Table(
    "Buses",
    [
        Column("bus", "Bus", np.ma.masked_array([10, 20], [False, True])),
        Column("name", "Name", np.array(["Süd", "a\x00\n"], TEXT)),
        Column("vm_pu", "Voltage", np.array([1.02, np.nan]), "pu", ".3f"),
        Column("seen", "Seen", np.array([True, False])),
    ],
)


def assert_same(one, other):
    if is_dataclass(one):
        for field in fields(one):
            assert_same(getattr(one, field.name), getattr(other, field.name))
    elif isinstance(one, np.ndarray):
        assert_array_equal(one, other, strict=True)
        assert_array_equal(np.ma.getmask(one), np.ma.getmask(other))
    elif isinstance(one, list):
        for pair in zip(one, other, strict=True):
            assert_same(*pair)
    else:
        assert one == other


def test_a_network_is_stored_without_loss(network):
    network = network.replace(warnings=("Mind this.",))
    assert_same(archive.load_network(archive.dump_network(network)), network)


@pytest.mark.parametrize("true_voltage", [None, np.array([1, 1j, 0.9 - 0.1j])])
def test_measurements_are_stored_without_loss(read, true_voltage):
    rows = read(READINGS).replace(true_voltage=true_voltage)
    assert_same(archive.load_measurements(archive.dump_measurements(rows)), rows)


def test_a_table_is_stored_without_loss():
    assert_same(load_table(dump_table(TABLE)), TABLE)


def test_arrays_keep_their_shape_and_type():
    arrays = {
        "grid": np.arange(6, dtype=np.int32).reshape(2, 3).T,
        "masked": np.ma.masked_equal([[1, 2], [3, 2]], 2),
        "none": np.array([], TEXT),
        "none masked": np.ma.masked_array(np.empty(0, int), np.empty(0, bool)),
    }
    meta, copies = archive.unpack(archive.pack({"a": [1, None]}, arrays))
    assert meta == {"a": [1, None]}
    assert_same(list(copies.values()), list(arrays.values()))


def test_objects_are_never_stored():
    with pytest.raises(TypeError, match="neither numbers nor text"):
        archive.pack({}, {"things": np.array([{}])})


# The frozen files stand for data that users have stored. Never write them again.
def test_version_1_archives_still_open():
    network = archive.load_network((FROZEN / "network_v1.zip").read_bytes())
    assert (network.name, network.base_mva) == ("tiny", 50)
    assert network.buses.name.tolist() == ["North", "Mill Lane", "South"]
    assert network.branches.tap.tolist() == [1, 0.98, 1]
    assert network.generators.p.tolist() == [0.6]
    rows = archive.load_measurements((FROZEN / "measurements_v1.zip").read_bytes())
    assert (rows.ids.tolist(), rows.units.tolist()) == (["Süd", "flow"], ["kV", "MW"])
    assert (rows.quantities.tolist(), rows.times) == ([1, 2], ("2024-01-01", "2024-01-02"))
    assert_array_equal(rows.values, [1, np.nan])
    assert_array_equal(rows.true_voltage, [1, 1j, -1])
    assert_same(load_table((FROZEN / "table_v1.zip").read_bytes()), TABLE)


def test_a_column_that_an_older_archive_lacks_takes_its_default(network, problems):
    meta, arrays = archive.unpack(archive.dump_network(network))
    del arrays["buses.area"]
    assert archive.load_network(archive.pack(meta, arrays)).buses.area.tolist() == [1, 1, 1]
    del arrays["buses.id"]
    assert "damaged" in problems(archive.load_network, archive.pack(meta, arrays))[0].cause


def test_a_newer_version_is_refused(problems, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(archive, "VERSION", archive.VERSION + 1)
        data = archive.pack({}, {})
    assert "upgrade" in problems(archive.unpack, data)[0].cause


def test_an_archive_too_large_when_unpacked_is_refused(problems, monkeypatch):
    data = archive.pack({}, {"zeros": np.zeros(100_000)})
    monkeypatch.setattr(archive, "MAX_UNPACKED_BYTES", 10 * len(data))
    assert "too large" in problems(archive.unpack, data)[0].cause


def test_an_archive_of_another_kind_is_refused(problems):
    assert "does not hold a network" in problems(archive.load_network, dump_table(TABLE))[0].cause


def test_noise_is_stored_as_it_is_and_the_rest_compressed():
    arrays = {"noise": np.random.default_rng(0).normal(size=5000), "plain": np.ones(5000)}
    packed = archive.pack({}, arrays)
    assert 40_000 < len(packed) < 42_000
    for name, array in archive.unpack(packed)[1].items():
        np.testing.assert_array_equal(array, arrays[name])
