"""Whatever is done to a file, it is read soundly or refused with `InputError`."""

import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import estimation as se
from estimation.formats.archive import dump_network, load_network
from tests.support.fuzzing import edited, edits

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
quickly = settings(max_examples=300, derandomize=True, deadline=None, database=None)

STATEMENTS = """define_constants
if mpc.baseMVA > 1 && ~0
  k = find(mpc.bus(:, PD) >= 5);
  mpc.bus(k, [PD QD]) = mpc.bus(k, 3:4) / sqrt(2)^2;
else
  mpc.gen = [mpc.gen; mpc.gen(end, :)]';
end
mpc.dcline = [20 35 1 10 9 -2 3 1 1 0 0 0 0 0 0 0 0];
"""
READINGS = """id,type,bus,to_bus,branch,value,sigma,unit,time
a,vm,10,,,110.5,1%,kV,2024-01-01 10:00
"b",p,20,10,,0,2%,MW,13/02/2024 10:00
c,im,20,35,2,"12,5",0,A,3 Jan 2024 10:00
"""
PIECES = [
    *"[](){}'\";,:=%#-+*/^.~&|\n\t\r ",
    *["", "0", "1e999", "1e-320", "9" * 30, "NaN", "Inf", "[]", "...", "%{\n", "1,234", "²"],
    *["end", "if", "else", "function", "true", "mpc", "mpc.bus", "date", "variance", "+99:00"],
]


def edited_text(text, changes):
    return "".join(edited(re.findall(r"[\w.]+|\s+|.", text), changes)).encode()


text_edits = edits(st.sampled_from(PIECES) | st.text(max_size=3))


@quickly
@given(changes=text_edits)
def test_an_edited_case_is_read_or_refused(case, changes):
    with suppress(se.InputError):
        network = se.read_network(edited_text(case + STATEMENTS, changes))
        assert np.isfinite(network.branches.x).all()


@quickly
@given(changes=text_edits)
def test_edited_measurements_are_read_or_refused(read, changes):
    with suppress(se.InputError):
        rows = read(edited_text(READINGS, changes))
        assert (rows.sigmas >= 0).all()
        assert (rows.buses >= 0).all()
        assert (rows.branches >= -1).all()
        assert not np.isinf(rows.values).any()


def test_the_files_that_are_edited_start_out_sound(case, read):
    assert len(se.read_network((case + STATEMENTS).encode()).generators) == 3
    assert len(read(READINGS)) == 3


@quickly
@given(
    start=st.sampled_from([b"", b"\xff\xfe", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"]), rest=st.binary()
)
def test_arbitrary_bytes_are_refused(read, start, rest):
    for reader in (se.read_network, read, load_network):
        with pytest.raises(se.InputError):
            reader(start + rest)


@quickly
@given(changes=edits(st.integers(0, 255)))
def test_a_damaged_archive_is_refused_or_intact(network, changes):
    with suppress(se.InputError):
        copy = load_network(bytes(edited(dump_network(network), changes)))
        assert copy.buses.p_load.tolist() == network.buses.p_load.tolist()
