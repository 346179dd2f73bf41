import numpy as np
import pytest
from numpy.testing import assert_allclose

import estimation as se
from estimation.formats.measurements.preview import preview_measurements
from estimation.formats.measurements.reading_choices import ReadingChoices
from estimation.formats.source import Source

GERMAN = (
    "Export vom Montag\n\nMessstelle;Art;Knoten;Nach;Wert;Güte\n"
    "a;Spannung;10;;112,2;gut\nb;Wirkleistung;20;;25000;gut\nc;Wirkleistung;20;10;-24500;gut\n"
)
CHOICES = {
    "columns": {
        "Messstelle": "id",
        "art": "type",
        "Knoten": "bus",
        "Nach": "to_bus",
        "#5": "value",
        "Güte": "ignore",
    },
    "types": {"Spannung": "vm", "Wirkleistung": "p"},
    "units": {"vm": "kv", "p": "kW"},
    "sigmas": {"vm": 0.55, "p": "2%"},
    "injections": "load",
}


def test_a_foreign_file_is_read_as_its_owner_says(network):
    rows = se.read_measurements(GERMAN.encode(), network, **CHOICES)
    assert (rows.ids.tolist(), rows.branches.tolist()) == (["a", "b", "c"], [-1, -1, 0])
    assert_allclose(rows.values, [1.02, -0.5, -0.49])
    assert_allclose(rows.sigmas, [0.005, 0.01, 0.0098])
    assert rows.warnings == ()


def test_a_rows_own_unit_and_sigma_win(network):
    file = b"type,bus,value,sigma,unit\np,20,5,1,MW\np,20,5000,,"
    rows = se.read_measurements(file, network, units={"p": "kW"}, sigmas={"p": 100})
    assert_allclose([rows.values, rows.sigmas], [[0.1, 0.1], [0.02, 0.002]])


def test_a_chosen_column_wins_over_one_of_that_name(network):
    file = b"type,bus,value,corrected,sigma\np,20,5,10,1"
    rows = se.read_measurements(file, network, columns={"corrected": "value"})
    assert rows.values.tolist() == [0.2]
    assert "'value'" in rows.warnings[0]


@pytest.mark.parametrize(
    ("choice", "turned"), [({"injections": "load"}, 0), ({"flows": "arriving"}, 1)]
)
def test_a_sign_convention_turns_powers_and_current_phasors(network, choice, turned):
    readings = {"p": 50, "q": -50, "i_re": 1, "i_im": 1, "im": 1, "ia": 30}
    lines = [f"{kind},20,{to},{value},1" for to in ("", 10) for kind, value in readings.items()]
    file = "\n".join(["type,bus,to_bus,value,sigma", *lines, "va,20,,30,1"]).encode()
    values = se.read_measurements(file, network, **choice).values
    places = values[:-1].reshape(2, -1)
    assert_allclose(places[turned], [-1, 1, -1, -1, 1, np.radians(-150)])
    assert_allclose(places[1 - turned], [1, -1, 1, 1, 1, np.radians(30)])
    assert_allclose(values[-1], np.radians(30))


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1251", "Север"), ("Shift-JIS", "北変電所"), ("cp1250", "Łódź")]
)
def test_a_declared_encoding_finds_the_bus_names(network, encoding, name):
    renamed = network.replace(buses=network.buses.edit(1, name=name))
    file = f"id,type,bus,value,sigma\n{name},p,{name},5,1".encode(encoding)
    rows = se.read_measurements(file, renamed, encoding=encoding)
    assert (rows.ids[0], rows.buses[0], rows.warnings) == (name, 1, ())


@pytest.mark.parametrize(("decimal", "values"), [("comma", [1.25, 1250]), ("point", [1250, 1.25])])
def test_a_declared_decimal_mark_settles_three_digits(network, decimal, values):
    file = b"type;bus;value;sigma\np;20;1,250;1\np;20;1.250;1"
    assert_allclose(se.read_measurements(file, network, decimal=decimal).values * 50, values)


def test_a_unit_in_the_title_is_not_passed_over_in_silence(network):
    file, columns = b"type,bus,Power (kW),sigma\np,20,5,1", {"Power (kW)": "value"}
    assert "says kW" in se.read_measurements(file, network, columns=columns).warnings[0]
    assert not se.read_measurements(file, network, columns=columns, units={"p": "kW"}).warnings


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"columns": {"Wert": "reading"}}, "a column means one of"),
        ({"columns": {"Betrag": "value"}}, "no column 'Betrag'"),
        ({"types": {"Spannung": "volts"}}, "'volts' is not a type"),
        ({"units": {"p": "kV"}}, "the units of p are MW"),
        ({"sigmas": {"p": -1}}, "the sigma of p"),
        ({"sigmas": {"p": 1}}, "how accurate"),
        ({"encoding": "rot13"}, "the encodings are"),
        ({"encoding": "euc-kr", "header_row": 99}, "last row is 6"),
        ({"encoding": "shift_jis", "sign": "load"}, "no such option"),
    ],
)
def test_a_choice_that_does_not_fit_is_refused(network, change, cause):
    with pytest.raises(se.InputError, match=cause):
        se.read_measurements(GERMAN.encode(), network, **CHOICES | change)


def test_loads_given_as_positive_numbers_draw_a_warning():
    network = se.load_example("ieee14")
    file = b"type,bus,value,sigma\np,3,94,1\np,4,48,1\np,5,7.6,1"
    assert "At 3 buses" in se.read_measurements(file, network).warnings[0]
    assert not se.read_measurements(file, network, injections="load").warnings


def test_a_refused_file_still_shows_its_columns(network):
    source = Source("a.csv", GERMAN.encode("cp1252"))
    found = preview_measurements(source, network, ReadingChoices(columns={"Art": "type"}))
    assert (found.encoding, found.separator, found.header_row) == ("windows-1252", "semicolon", 3)
    assert [column.meaning for column in found.columns] == ["", "type", "", "", "", ""]
    assert found.columns[4].samples == ["112,2", "25000", "-24500"]
    assert found.types == {"Spannung": None, "Wirkleistung": None}
    assert [problem.column for problem in found.problems] == ["bus", "value", "sigma"]


def test_the_template_lists_every_meter_and_reads_back_when_filled_in(network, read):
    template = se.measurement_template(network)
    line = "P 35-20 #3,p,35,20,3,{},MW,South towards Mill Lane"
    rows = read(template.replace(line.format(","), line.format("5,1")))
    assert len(set(rows.ids.tolist())) == len(rows) == 4 * 3 + 4 * 2 * 3
    filled = rows.take(~np.isnan(rows.values))
    assert (filled.buses.tolist(), filled.branches.tolist(), filled.values[0]) == ([2], [2], 0.1)
    assert len(rows.warnings) == 1
