"""Writes docs/studies.md from the options models. Run: python -m scripts.make_study_reference"""

from pathlib import Path

from estimation.measurements.plan import MeterPlan
from estimation.options import Options
from estimation.studies.registry import KINDS
from sestudio.option_specs import as_text, option_specs

PAGE = Path(__file__).parent.parent / "docs" / "studies.md"

_INTRODUCTION = """\
<!-- Written by `python -m scripts.make_study_reference`. Change the options models instead. -->

# Study reference

The browser, the [API](api.md) and the [command line](command-line.md) take the same options. In
the API a list is a JSON array; elsewhere its items are separated by commas.

Every report has a `summary`, named `tables` and `warnings`. Every summary has a one-sentence
`verdict` and an `outcome`, and may have a `next_step`.

| `outcome` | Meaning |
|---|---|
| `good` | There is an answer. |
| `doubtful` | There is an answer, to be used with care. The verdict says why. |
| `none` | There is no answer. The verdict says why. |"""


def reference() -> str:
    parts = [_INTRODUCTION]
    for kind in KINDS.values():
        parts += [
            f"## `{kind.name}`: {kind.title}",
            f"{kind.description} Measurements are {kind.measurements}.",
            _options_table(kind.options),
        ]
    parts += ["## Meter plan", "The options of simulated measurements.", _options_table(MeterPlan)]
    return "\n\n".join(parts) + "\n"


def _options_table(options: type[Options]) -> str:
    rows = ["| Option | Default | Takes | Meaning |", "|---|---|---|---|"]
    for spec in option_specs(options).values():
        default = f"`{text}`" if (text := as_text(spec.default)) else "empty"
        cells = (f"`{spec.name}`", default, spec.accepts, spec.help.replace("|", r"\|"))
        rows.append(f"| {' | '.join(cells)} |")
    return "\n".join(rows)


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8", newline="\n")
