"""Writes docs/validation.md from real runs. Run: python -m scripts.make_validation"""

import re
import textwrap
from pathlib import Path
from types import ModuleType

from scripts.validation import (
    condition_numbers,
    feeders,
    missing_line,
    power_flow,
    rising_load,
    three_buses,
    uncertain_parameters,
    wrong_reactances,
)
from scripts.validation.common import Finding

PAGE = Path(__file__).parent.parent / "docs" / "validation.md"
TEMPLATE = (Path(__file__).parent / "validation" / "page.md").read_text("utf-8")

COMPARISONS = (
    three_buses,
    power_flow,
    rising_load,
    missing_line,
    condition_numbers,
    uncertain_parameters,
    wrong_reactances,
    feeders,
)


def slot(comparison: ModuleType) -> str:
    """The name that marks the comparison's place in the template."""
    return comparison.__name__.rpartition(".")[2]


def heading(comparison: ModuleType) -> str:
    before = TEMPLATE.partition(f"{{{slot(comparison)}}}")[0]
    return re.findall(r"^## (.*)", before, re.MULTILINE)[-1]


def overview_row(comparison: ModuleType, finding: Finding) -> str:
    title = heading(comparison)
    return f"| [{title}](#{title.lower().replace(' ', '-')}) | {finding.outcome} |"


def body(finding: Finding) -> str:
    remark = textwrap.fill(finding.remark, 100, break_on_hyphens=False)
    return f"{finding.table}\n\n{remark}".strip()


def page(findings: dict[ModuleType, Finding]) -> str:
    rows = [overview_row(*item) for item in findings.items()]
    overview = "\n".join(["| Comparison | Outcome |", "|---|---|", *rows])
    bodies = {slot(comparison): body(finding) for comparison, finding in findings.items()}
    return TEMPLATE.format(overview=overview, **bodies)


if __name__ == "__main__":
    text = page({one: one.describe(one.measure()) for one in COMPARISONS})
    PAGE.write_text(text, "utf-8", newline="\n")
