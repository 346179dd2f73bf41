"""What exports hold where meters have failed, and the progress of the search for them."""

import json

import numpy as np
import pytest

import estimation as se
from estimation.network.model import Branches, Buses, BusKind, Generators, Network
from estimation.studies.kind import Case
from estimation.studies.registry import run_study
from tests.support.networks import awkward_network

IEEE14 = se.load_example("ieee14")


def test_the_largest_single_precision_number_is_removed_with_no_made_up_estimate():
    measurements = se.simulate(IEEE14).edit(3, values=3.4e38)
    report = se.study("estimate", IEEE14, measurements, bad_data="remove")
    assert report.summary["outcome"] == "good"
    assert report.warnings == ["Removed: V 4 reads 3.4e+38 pu, which no plausible state gives."]
    assert np.isnan(report.tables["measurements"]["estimate"][3])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("estimate", {"method": "fast-decoupled"}),
        ("estimate", {"method": "lav"}),
        ("estimate", {"method": "gwls", "parameter_sigma": 0.02}),
        ("diagnose", {}),
    ],
    ids=str,
)
def test_readings_that_are_all_zero_are_no_good_state(kind, options):
    network = Network(
        buses=Buses(id=[1, 2], kind=[BusKind.REFERENCE, BusKind.PQ], p_load=0.2),
        branches=Branches(id=[1], from_bus=0, to_bus=1, r=0.01, x=0.1),
        generators=Generators(bus=[0]),
    )
    report = se.study(kind, network, se.simulate(network).replace(values=0), **options)
    assert report.summary["outcome"] != "good"


def test_a_singular_matrix_has_no_complex_condition_number():
    network = awkward_network()
    report = se.study("estimate", network, se.simulate(network).replace(values=0), method="hachtel")
    assert json.loads(json.dumps(report.to_dict()))["summary"]["condition_number"] is None


@pytest.mark.parametrize(
    "options", [{}, {"bad_data": "remove"}, {"method": "multi-area", "areas": 2}], ids=str
)
def test_the_search_for_bad_data_reports_each_estimate_and_can_be_stopped(options):
    case, shares = Case(IEEE14, se.simulate(IEEE14, gross_errors=4, gross_error_size=60)), []

    def progress(share, activity):
        shares.append((share, activity))
        if [activity for _, activity in shares].count("Looking for bad data") == 2:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        run_study("estimate", case, options, progress)
    assert shares == sorted(shares, key=lambda step: step[0])
