"""A few words on each kind of study, for choosing among them."""

from estimation.studies.kind import StudyKind
from estimation.studies.registry import KINDS

_GROUPS = {
    "Find the state": {
        "estimate": "From one set of readings",
        "tracking": "Through a series in time",
        "power-flow": "From loads and generation",
    },
    "Check the data": {
        "observability": "Are there enough meters?",
        "diagnose": "Which meter or line is wrong?",
    },
    "Plan meters": {
        "placement": "Where should PMUs go?",
        "pmu-benefit": "What does each one add?",
    },
    "Test the methods": {
        "compare": "Side by side on one case",
        "divergence": "When does each one fail?",
        "line-stress": "With a line missing",
        "monte-carlo": "Are the error bars honest?",
    },
}


def grouped_kinds() -> dict[str, list[tuple[StudyKind, str]]]:
    """Each kind with its few words. One that is in no group comes last."""
    placed = {name for group in _GROUPS.values() for name in group}
    groups = _GROUPS | {"Others": {name: "" for name in KINDS if name not in placed}}
    return {
        title: [(KINDS[name], words) for name, words in group.items()]
        for title, group in groups.items()
        if group
    }
