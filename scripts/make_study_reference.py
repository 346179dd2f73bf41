"""Writes docs/studies.md from the options models. Run: python -m scripts.make_study_reference"""

from pathlib import Path

from estimation.measurements.plan import MeterLayout, MeterPlan
from estimation.options import Options
from estimation.studies.kind import StudyKind
from estimation.studies.registry import KINDS
from estimation.studies.simulation.options import MeterOptions
from sestudio.presentation.option_specs import as_text, option_specs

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
        if issubclass(kind.options, MeterOptions):
            parts.append("It also takes the meters and sigmas of the [meter plan](#meter-plan).")
        if kind.presets:
            parts.append(_presets_table(kind))
    parts += ["## Meter plan", "The options of simulated measurements.", _options_table(MeterPlan)]
    return "\n\n".join(parts) + "\n"


def _options_table(options: type[Options]) -> str:
    rows = ["| Option | Default | Takes | Meaning |", "|---|---|---|---|"]
    for spec in option_specs(options).values():
        if spec.name in MeterLayout.model_fields and issubclass(options, MeterOptions):
            continue
        default = f"`{text}`" if (text := as_text(spec.default)) else "empty"
        cells = (f"`{spec.name}`", default, spec.accepts, spec.help.replace("|", r"\|"))
        rows.append(f"| {' | '.join(cells)} |")
    return "\n".join(rows)


def _presets_table(kind: StudyKind) -> str:
    rows = ["| Preset | Meaning | Sets |", "|---|---|---|"]
    for name, preset in kind.presets.items():
        sets = ", ".join(f"`{key}={as_text(value)}`" for key, value in preset.options.items())
        rows.append(f"| `{name}` | {preset.description} | {sets} |")
    return "\n".join(rows)


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8", newline="\n")
