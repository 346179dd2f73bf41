import io
import re
from contextlib import suppress

import numpy as np
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import estimation as se
from estimation.formats.measurements.preview import preview_measurements
from estimation.formats.measurements.reading_choices import ENCODINGS, MEANINGS, ReadingChoices
from estimation.formats.source import Source
from tests.support.fuzzing import edited, edits

MAP = """sestudio tag map version 1
tag,type,bus,to_bus,sigma,unit,scale,offset
N:V+,vm,North,,0.55,kV,0.002,
N:V+ angle,va,10,,0.1,,,30
M.P,p,20,10,2%,MW,-1,
N:F,ignore,,,,,,
"""
WIDE = """Timestamp,N:V+,N:F,M.P,N:V+ angle
2024-01-31 10:00:00.040,55000,50.01,25,-29
2024-01-31 10:00:00.020,56100,50.02,24.5,-30
"""
LONG = """Tag Name,Time,Value
N:V+,2024-01-31 10:00:00.040,55000
N:V+ angle,2024-01-31 10:00:00.040,-29
M.P,2024-01-31 10:00:00.040,25
N:F,2024-01-31 10:00:00.040,50.01
N:V+,2024-01-31 10:00:00.020,56100
N:V+ angle,2024-01-31 10:00:00.020,-30
M.P,2024-01-31 10:00:00.020,24.5
"""


def workbook(text):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"strings_to_numbers": True}) as book:
        sheet = book.add_worksheet()
        for number, line in enumerate(text.splitlines()):
            sheet.write_row(number, 0, line.split(","))
    return file.getvalue()


@pytest.fixture(scope="module")
def read(network):
    def read(export, tag_map=MAP, **choices):
        export, tag_map = (f.encode() if isinstance(f, str) else f for f in (export, tag_map))
        return se.read_measurements(export, network, tag_map=tag_map, **choices)

    return read


EXPORTS = {
    "wide": WIDE,
    "long": LONG,
    "workbook": workbook(WIDE),
    "titled": "Station North\nN:V+,is in volts\n\n" + WIDE.upper(),
    "untitled time": WIDE.replace("Timestamp", ""),
    "date and time": WIDE.replace("Timestamp", "Date,Time").replace("31 ", "31,"),
    "units row": WIDE.replace("angle\n", "angle\n,V,Hz,MW,deg\n"),
    "blank units row": WIDE.replace("angle\n", "angle\n,-,-,-,-\n"),
    "decimal commas": WIDE.replace(",", ";").replace("24.5", "24,5"),
}


@pytest.mark.parametrize("export", EXPORTS.values(), ids=EXPORTS)
def test_an_export_becomes_a_series_in_time_order(read, export):
    rows = read(export)
    assert rows.ids.tolist() == ["N:V+", "N:V+ angle", "M.P"] * 2
    assert rows.snapshots.tolist() == [1, 1, 1, 0, 0, 0]
    assert (rows.buses.tolist(), rows.branches.tolist()) == ([0, 0, 1] * 2, [-1, -1, 0] * 2)
    assert_allclose(rows.values, [1, np.radians(1), -0.5, 1.02, 0, -0.49])
    assert_allclose(rows.snapshot(0).sigmas, [0.005, np.radians(0.1), 0.0098])
    assert rows.warnings == ()


@pytest.mark.parametrize(
    ("in_export", "in_map", "encoding"), [("Su\u0308d", "Süd", "utf-8"), ("北站", "北站", "gbk")]
)
def test_tags_match_however_their_letters_are_encoded(read, in_export, in_map, encoding):
    export, tag_map = WIDE.replace("M.P", in_export), MAP.replace("M.P", in_map)
    rows = read(export.encode(encoding), tag_map.encode(encoding), encoding=encoding)
    assert (rows.ids[2], rows.values[2], rows.warnings) == (in_map, -0.5, ())


def test_a_tag_map_may_be_a_workbook(read):
    assert_allclose(read(WIDE, workbook(MAP)).values, read(WIDE).values)


@pytest.mark.parametrize(
    ("export", "tag_map", "mention"),
    [
        (WIDE.replace("24.5", "I/O Timeout"), MAP, "1 reading of tag 'M.P'"),
        (LONG.replace("24.5", "Bad"), MAP, "no value or an infinite sigma: row 8"),
        (WIDE.replace("N:F", "N:df"), MAP, "not used: column 'N:df'"),
        (LONG.replace("N:F", "N:df"), MAP, "not used: tag 'N:df'"),
        (WIDE, MAP + "S.V,vm,35,,1%,,,", "not in the file: tag 'S.V'"),
        (WIDE, MAP.replace("ignore", ""), "no type: tag 'N:F'"),
        (re.sub(r"(?m)^[^,]*,", "", WIDE), MAP, "order of the file"),
    ],
)
def test_what_is_left_out_is_named(read, export, tag_map, mention):
    assert [mention in warning for warning in read(export, tag_map).warnings] == [True]


@pytest.mark.parametrize(
    ("export", "tag_map", "cause"),
    [
        (WIDE.replace("24.5", "high"), MAP, "row 3, column 'M.P': 'high' is not a number"),
        (WIDE.replace(".040", ".020"), MAP, "time of an earlier row"),
        (WIDE.replace("N:F", "m.p"), MAP, "keep one"),
        (WIDE.replace("angle\n", "angle\n,V,Hz,kW,deg\n"), MAP, "says kW, but the tag map says MW"),
        ("time,a,b\n1,2,3", MAP, "no column is a tag"),
        (WIDE, MAP.replace("version 1", "version 2"), "upgrade"),
        (WIDE, MAP.replace("North", "Nort"), "tag map, row 3, column bus"),
        (WIDE, MAP + "m.p,q,20,,1", "earlier row too"),
        (WIDE, MAP.replace(",vm,", ",,"), "a bus but no type"),
        (WIDE, MAP.replace("0.002", "-1"), "magnitude negative"),
        (WIDE, MAP.replace("0.002", "0"), "wipe out"),
        (WIDE, MAP.replace("0.002", "#REF!"), "column scale: '#REF!' is not a finite"),
        (WIDE, MAP.replace("2%", ""), "how accurate"),
        (WIDE, WIDE, "not a tag map"),
    ],
)
def test_what_is_unclear_is_refused(read, export, tag_map, cause):
    with pytest.raises(se.InputError, match=cause):
        read(export, tag_map)


def test_an_export_without_a_map_asks_for_one(network):
    with pytest.raises(se.InputError, match="use a tag map"):
        se.read_measurements(WIDE.encode(), network)


def test_a_template_lists_the_tags_and_works_once_filled_in(read):
    export = "Site 4\nTime;=A;B [kW];C\n;kV;;\n1;110;500;7\n2;121;250;7\n"
    template = se.tag_map_template(export.encode())
    assert template.splitlines()[2:] == ["'=A,,,,,,kV,,", "B [kW],,,,,,kW,,", "C,,,,,,,,"]
    filled = template.replace("A,,,,,", "A,vm,10,,,1").replace("],,,,,", "],p,20,,,1")
    assert_allclose(read(export, filled).values, [1, 0.01, 1.1, 0.005])
    tags = [line.split(",")[0] for line in se.tag_map_template(LONG.encode()).splitlines()[2:]]
    assert tags == ["N:V+", "N:V+ angle", "M.P", "N:F"]


PIECES = [*'",;\t\n %#-.', "", "0", "1e999", "NaN", "Bad", "1,234", "kV", "time", "id", "value"]
changes = edits(st.sampled_from([*PIECES, "date", "M.P", "variance"]) | st.text(max_size=3))
titles = st.sampled_from(["#1", "#2", "#3", "M.P", "value", "", "time"])
choices = st.fixed_dictionaries(
    {},
    optional={
        "columns": st.dictionaries(titles, st.sampled_from(MEANINGS), max_size=2),
        "header_row": st.integers(1, 4),
        "encoding": st.sampled_from(list(ENCODINGS)),
        "decimal": st.sampled_from(["point", "comma"]),
        "flows": st.just("arriving"),
    },
)
PLAIN = "type,bus,to_bus,value,sigma,time\nia,20,10,5,1%,1\np,10,,0,1,2\n"


def changed(text, changes):
    return "".join(edited(re.findall(r"[\w.]+|\s+|.", text), changes)).encode()


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(st.sampled_from([WIDE, EXPORTS["units row"], LONG, PLAIN]), changes, changes, choices)
def test_edited_exports_and_maps_are_read_or_refused(network, text, ours, theirs, chosen):
    export = Source("export", changed(text, ours))
    tag_map = None if text == PLAIN else Source("map", changed(MAP, theirs))
    with suppress(se.InputError):
        se.tag_map_template(export.data, **chosen)
    found = preview_measurements(export, network, ReadingChoices.parse(chosen), tag_map)
    assert (found.measurements is None) == bool(found.problems)
    if (rows := found.measurements) is not None:
        assert (rows.sigmas >= 0).all()
        assert (rows.buses >= 0).all()
        assert not np.isinf(rows.values).any()
