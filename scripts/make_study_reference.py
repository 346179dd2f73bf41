"""Writes docs/studies.md from the options models. Run: python -m scripts.make_study_reference"""

from pathlib import Path

from estimation.measurements.plan import MeterLayout, MeterPlan
from estimation.options import Options, as_text
from estimation.studies.kind import StudyKind
from estimation.studies.registry import KINDS
from estimation.studies.simulation.options import MeterOptions
from sestudio.presentation.option_specs import description, option_specs

PAGE = Path(__file__).parent.parent / "docs" / "studies.md"

_INTRODUCTION = """\
<!-- Written by `python -m scripts.make_study_reference`. Change the options models instead. -->

# Study reference

This page lists every kind of study and its options. The browser, the [API](api.md) and the
[command line](command-line.md) take the same options. In the API, a list is a JSON array. In the
browser and on the command line, separate its items with commas.

Every report has a `summary`, named `tables` and `warnings`. The summary always has an `outcome` and
a `verdict`, which states the result in words. It may also suggest a `next_step`.

| `outcome` | Meaning |
|---|---|
| `good` | The study has a result. |
| `doubtful` | The study has a result, but use it with care. The verdict says why. |
| `none` | The study has no result. The verdict says why. |

A sigma is a standard deviation. A preset is a named set of options to start from."""

_MEASUREMENTS = {
    "required": "This study needs a measurement set.",
    "optional": "This study runs with or without a measurement set.",
    "unused": "This study uses no measurements.",
}

_METER_PLAN = """\
A meter plan says where simulated meters are placed, and how accurate they are. A study that is
given a measurement set takes its meters from that set, and only the PMU sigmas from the plan."""


def reference() -> str:
    parts = [_INTRODUCTION]
    for kind in KINDS.values():
        parts += [
            f"## `{kind.name}`: {kind.title}",
            f"{kind.description} {_MEASUREMENTS[kind.measurements]}",
            _options_table(kind.options),
        ]
        if issubclass(kind.options, MeterOptions):
            parts.append("It also takes the meters and sigmas of the [meter plan](#meter-plan).")
        if kind.presets:
            parts.append(_presets_table(kind))
    parts += ["## Meter plan", _METER_PLAN, _options_table(MeterPlan)]
    return "\n\n".join(parts) + "\n"


def _options_table(options: type[Options]) -> str:
    rows = ["| Option | Default | Values | Meaning |", "|---|---|---|---|"]
    for spec in option_specs(options).values():
        if spec.name in MeterLayout.model_fields and issubclass(options, MeterOptions):
            continue
        default = f"`{text}`" if (text := as_text(spec.default)) else "empty"
        meaning = description(options, spec.name)
        cells = (f"`{spec.name}`", default, spec.accepts, meaning.replace("|", r"\|"))
        rows.append(f"| {' | '.join(cells)} |")
    return "\n".join(rows)


def _presets_table(kind: StudyKind) -> str:
    rows = ["| Preset | Meaning | Options |", "|---|---|---|"]
    for name, preset in kind.presets.items():
        sets = ", ".join(f"`{key}={as_text(value)}`" for key, value in preset.options.items())
        rows.append(f"| `{name}` | {preset.description} | {sets} |")
    return "\n".join(rows)


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8", newline="\n")
