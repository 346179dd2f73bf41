import pytest

import estimation as se

CASE = """\
function mpc = tiny
mpc.version = '2';
mpc.baseMVA = 50;
mpc.bus = [
  10 3 0  0  0 0 1 1.02 30 110 1 1.1 0.9;
  20 1 25 10 1 5 1 1    0  110 1 1.1 0.9;
  35 2 5  0  0 0 2 1    0  0   1 1.1 0.9;
];
mpc.gen = [
  10 30 0 Inf -Inf 1.02 100 1 99 0;
];
mpc.branch = [
  10 20 0.01 0.1 0.04 75 0 0 0    0  1;
  20 35 0.02 0.2 0    0  0 0 0.98 -3 1;
  35 20 0.03 0.3 0    0  0 0 0    0  0;
];
mpc.bus_name = {'North'; 'Mill Lane'; 'South'};
"""


@pytest.fixture(scope="session")
def case():
    """A case file of 17 lines, with parallel branches and a bus that has no base voltage."""
    return CASE


@pytest.fixture(scope="session")
def network(case):
    return se.read_network(case.encode(), name="tiny.m")


@pytest.fixture(scope="session")
def read(network):
    """Reads measurements of that network from text or bytes."""

    def read(content):
        data = content.encode() if isinstance(content, str) else content
        return se.read_measurements(data, network, name="scada.csv")

    return read


@pytest.fixture(scope="session")
def problems():
    """The problems with which a call is refused."""

    def problems(call, *arguments):
        with pytest.raises(se.InputError) as refusal:
            call(*arguments)
        return refusal.value.problems

    return problems
