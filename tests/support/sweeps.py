"""Parameters for a long sweep, of which the default run takes a sample and `--exhaustive` all."""

import pytest


def sampled(cases, quick):
    """All the `cases`, of which only those in `quick` run by default."""
    cases = list(cases)
    assert quick
    assert all(case in cases for case in quick)
    return [case if case in quick else exhaustive(case) for case in cases]


def exhaustive(case):
    """One case that runs only with `--exhaustive`. A tuple holds the values of several names."""
    values = case if isinstance(case, tuple) else (case,)
    return pytest.param(*values, marks=pytest.mark.exhaustive)
