"""The plots' colours as people with deuteranopia or protanopia see them.

The simulation is that of Machado, Oliveira and Fernandes, "A physiologically-based model for
simulation of color vision deficiency", and distances are in CIELAB.
"""

import re
from importlib.resources import files

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

TOKENS = (files("sestudio.reports") / "static/reports/tokens.css").read_text()
SIGHTS = {
    "full": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
}
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])

pytestmark = [pytest.mark.parametrize("sight", SIGHTS), pytest.mark.parametrize("dark", [0, 1])]


def seen(name, dark, sight):
    pairs = re.findall(rf"--{name}: light-dark\(#(\w+), #(\w+)\)", TOKENS)
    rgb = np.array([list(bytes.fromhex(pair[dark])) for pair in pairs]) / 255
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    xyz = np.clip(linear @ np.transpose(SIGHTS[sight]), 0, 1) @ TO_XYZ.T / TO_XYZ.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116).T
    return np.column_stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def test_every_two_series_stay_apart(dark, sight):
    assert pdist(seen(r"series-\d", dark, sight)).min() > 15


def test_the_scale_is_ordered_by_lightness_and_an_alert_stands_out_from_it(dark, sight):
    scale = seen(r"scale-\d", dark, sight)
    assert (np.diff(scale[:, 0]) * (1 if dark else -1) > 8).all()
    assert cdist(scale, seen("plot-alert", dark, sight)).min() > 25
