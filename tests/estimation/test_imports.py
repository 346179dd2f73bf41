import subprocess
import sys

from estimation.studies.registry import KINDS

_ESTIMATE = """
import sys
import estimation as se
from estimation.studies.registry import KINDS

se.read_network("ieee14"), se.write_network, KINDS["estimate"], list(KINDS), "tracking" in KINDS
print(*sys.modules)
"""


def test_an_estimate_loads_no_other_study_and_no_reader():
    run = subprocess.run([sys.executable, "-c", _ESTIMATE], capture_output=True, text=True)
    loaded = set(run.stdout.split())
    assert "estimation.studies.estimate.study" in loaded, run.stderr
    assert not loaded & {
        *("dateutil", "python_calamine", "xlsxwriter"),
        *("scipy.interpolate", "scipy.ndimage", "scipy.optimize", "scipy.stats"),
        *("estimation.placement", "estimation.tracking", "estimation.studies.simulation"),
        *(
            "estimation.formats.networks.psse",
            "estimation.formats.networks.pgm",
            "estimation.formats.networks.pandapower",
        ),
    }


def test_each_kind_is_listed_under_its_own_name():
    assert [kind.name for kind in KINDS.values()] == list(KINDS)
