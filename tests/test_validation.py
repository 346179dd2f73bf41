import pytest

from scripts.make_validation import PAGE, QUICK, TEXT

_STALE = "run: python -m scripts.make_validation"


@pytest.mark.parametrize("table", QUICK)
def test_the_quick_tables_are_current(table):
    assert table() in PAGE.read_text("utf-8"), _STALE


def test_the_words_around_the_tables_are_current():
    words = [paragraph for paragraph in TEXT.split("\n\n") if not paragraph.startswith("{")]
    assert set(words) <= set(PAGE.read_text("utf-8").split("\n\n")), _STALE
