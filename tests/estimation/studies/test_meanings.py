"""Each kind says what its tables mean, and results that carry no meaning get it from there."""

import json
import pickle

import pytest

import estimation as se
from estimation.studies.registry import KINDS, with_meanings
from estimation.studies.storage import dump_table, load_table
from sestudio.cli.main import main
from sestudio.presentation.tables import concerns

SMALL = {
    "estimate": {"method": "multi-area", "areas": 2},
    "compare": {"methods": ["auto", "dc"]},
    "placement": {"backup": True},
    "tracking": {"snapshots": 10},
    "divergence": {"loads": [0], "errors": 2},
    "line-stress": {"steps": 2},
    "monte-carlo": {"trials": 3},
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_table_is_declared_and_has_the_columns_that_its_meaning_names(kind):
    network = se.load_example("ieee14")
    needed = KINDS[kind].measurements == "required"
    readings = se.simulate(network, gross_errors=1) if needed else None
    for name, table in se.study(kind, network, readings, **SMALL.get(kind, {})).tables.items():
        meaning = KINDS[kind].tables[name]
        assert table.meaning is meaning
        named = {*meaning.keys, *meaning.at_bus, *(mark.column for mark in meaning.marks)}
        assert not {column for column in named if column not in table}, name
        assert not meaning.rankings or meaning.rankings[0].column in table


def test_a_report_can_be_sent_to_another_process():
    pickle.dumps([kind.tables for kind in KINDS.values()])
    report = se.study("power-flow", se.load_example("ieee14"))
    assert concerns(pickle.loads(pickle.dumps(report)).tables["buses"])


def test_a_stored_table_is_marked_by_its_kind_and_one_of_an_unknown_kind_still_opens():
    buses = se.study("power-flow", se.load_example("ieee14")).tables["buses"]
    stored = {"buses": load_table(dump_table(buses))}
    assert list(concerns(with_meanings("power-flow", stored)["buses"])) == [
        ("vm_pu", "above its limit")
    ]
    assert with_meanings("of-a-later-release", stored)["buses"].rows() == buses.rows()


def test_written_reports_are_matched_by_the_keys_of_their_kind(tmp_path, capsys):
    rows = [{"stage": stage, "bus": 1, "vm_std_pu": 0.5 * stage} for stage in (0, 1)]
    for name, some in (("a", rows), ("b", rows[::-1])):
        report = {"kind": "pmu-benefit", "summary": {}, "tables": {"buses": some}}
        (tmp_path / name).write_text(json.dumps(report))
    main(["diff", str(tmp_path / "a"), str(tmp_path / "b"), "--json"])
    found = json.loads(capsys.readouterr().out)["tables"]["buses"]
    assert [(row["stage"], row["bus"], row["match"]) for row in found] == [
        (0, 1, "same"),
        (1, 1, "same"),
    ]
