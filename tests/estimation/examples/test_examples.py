import pytest
from numpy.testing import assert_allclose, assert_array_equal

import estimation as se
from estimation.examples.catalogue import EXAMPLES

COPIED = {name: example for name, example in EXAMPLES.items() if example.matpower_case}


@pytest.mark.parametrize("example", COPIED.values(), ids=COPIED)
def test_an_example_holds_the_numbers_of_its_source(matpower_data, example):
    source = se.read_network(matpower_data / f"{example.matpower_case}.m")
    for name in (example.name, example.matpower_case):
        network = se.load_example(name)
        assert (network.name, len(network.buses)) == (example.name, example.bus_count)
    assert network.base_mva == source.base_mva
    for part in ("buses", "branches", "generators"):
        ours, theirs = getattr(network, part), getattr(source, part)
        for column, dtype in ours.column_types().items():
            if dtype is float:
                assert_allclose(getattr(ours, column), getattr(theirs, column), rtol=1e-15)
            else:
                assert_array_equal(getattr(ours, column), getattr(theirs, column))


def test_the_33_bus_feeder_has_its_published_load():
    network = se.load_example("feeder33")
    assert network.buses.p_load.sum() * network.base_mva == pytest.approx(3.715)
    assert network.buses.q_load.sum() * network.base_mva == pytest.approx(2.3)


def test_an_unknown_example_lists_the_known_ones():
    with pytest.raises(se.InputError) as refusal:
        se.load_example("ieee15")
    assert "ieee14" in refusal.value.problems[0].cause
