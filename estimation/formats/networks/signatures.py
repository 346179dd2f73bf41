"""Tells the text formats of networks apart, without loading their readers."""

import re

from estimation.formats.networks.json_file import is_json_object
from estimation.formats.source import Source

CDF_START = re.compile(r"^[ \t]*+BUS DATA FOLLOWS", re.MULTILINE | re.IGNORECASE)
RAW_HEADING = re.compile(
    r"(?:\s*+@!.*+)*+\s*+(?P<line>[01](?:[ \t]*+,|[ \t]++[.\d]|[ \t]*+(?:/|$)).*+)", re.MULTILINE
)
_RAW_END_OF_SECTION = re.compile(r"^[ \t]*+0[ \t]*+(?:/|,|$)", re.MULTILINE)
_MATPOWER_FIELD = re.compile(r"(?:\.(?:bus|branch|baseMVA)|^[ \t]*+baseMVA)[ \t]*+=", re.MULTILINE)


def is_cdf(source: Source) -> bool:
    return CDF_START.search(source.text) is not None


def is_raw(source: Source) -> bool:
    found = RAW_HEADING.match(source.text)
    return bool(found and _RAW_END_OF_SECTION.search(source.text, found.end()))


def is_matpower(source: Source) -> bool:
    return _MATPOWER_FIELD.search(source.text) is not None


def is_pandapower(source: Source) -> bool:
    return is_json_object(source) and "DataFrame" in source.text and "vn_kv" in source.text


def is_pgm(source: Source) -> bool:
    marks = ('"u_rated"', '"is_batch"')
    return is_json_object(source) and any(mark in source.text for mark in marks)
