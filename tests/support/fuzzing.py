"""Random edits to the parts of a file."""

from hypothesis import strategies as st


def edits(pieces):
    return st.lists(st.tuples(st.integers(0, 2000), st.integers(0, 2), pieces), max_size=4)


def edited(parts, changes):
    parts = list(parts)
    for position, length, piece in changes:
        start = position % len(parts)
        parts[start : start + length] = [piece]
    return parts
