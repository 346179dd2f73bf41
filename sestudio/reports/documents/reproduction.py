"""The Python, the command line and the curl that run a study again."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from estimation.measurements.plan import MeterPlan
from estimation.options import Options, as_text
from estimation.studies.registry import KINDS
from sestudio.reports.documents.quoting import (
    python_call,
    python_literal,
    shell_command,
    shell_word,
)

_SIMULATED = "simulated.csv"
_NO_TRUTH = "A file of readings lacks the true state, so errors against it are left out."


@dataclass(frozen=True)
class Snippet:
    title: str
    note: str
    code: str


@dataclass(frozen=True)
class ReadingsFile:
    """`had_truth`: the study's own set was simulated, and knew the true state."""

    name: str
    choices: Mapping[str, Any] = field(default_factory=dict)
    tag_map: str = ""
    had_truth: bool = False


@dataclass(frozen=True)
class ExampleReadings:
    """Those that an example gets when it is given none."""


Readings = ReadingsFile | MeterPlan | ExampleReadings | None


@dataclass(frozen=True)
class Recipe:
    """`network` is the name of a file or of an example."""

    kind: str
    options: Mapping[str, Any]
    network: str
    readings: Readings

    @property
    def changed_options(self) -> dict[str, Any]:
        if self.kind not in KINDS:
            return dict(self.options)
        return _changed(KINDS[self.kind].options, self.options)


def local_snippets(recipe: Recipe) -> list[Snippet]:
    readings = recipe.readings
    lost = _NO_TRUTH if isinstance(readings, ReadingsFile) and readings.had_truth else ""
    lost_in_shell = _NO_TRUTH if isinstance(readings, MeterPlan) else lost
    return [
        Snippet("Python", lost, _python(recipe)),
        Snippet("Command line", lost_in_shell, _command_line(recipe)),
    ]


def curl_snippet(recipe: Recipe, address: str, ids: Mapping[str, str]) -> Snippet:
    """`address` is that of the API's studies, and `ids` name the stored case."""
    body = {"kind": recipe.kind, **ids, "options": recipe.changed_options}
    fields = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in body.items())
    # JSON has spelled out every character but the quote that a shell would mind.
    data = ("{\n  " + ",\n  ".join(fields) + "\n}").replace("'", "\\u0027")
    code = f"""\
studies={shell_word(address)}
api() {{ curl -fsS -H "Authorization: Bearer $TOKEN" "$@"; }}
field() {{ python3 -c "import json, sys; print(json.load(sys.stdin)['$1'])"; }}

id=$(api "$studies" -H "Content-Type: application/json" -d '{data}' | field id)
while api "$studies$id/?wait=30" | field status | grep -qE "queued|running"; do sleep 1; done
api "$studies$id/\""""
    note = "This runs it again on the server. Set TOKEN to an API token from your account page."
    return Snippet("curl", note, code)


def _changed(model: type[Options], values: Mapping[str, Any]) -> dict[str, Any]:
    """In the model's order, because PostgreSQL does not keep that of a JSON object."""
    defaults = model().model_dump(mode="json")
    return {
        name: value
        for name, value in (defaults | dict(values)).items()
        if name not in defaults or value != defaults[name]
    }


def _plan_options(plan: MeterPlan) -> dict[str, Any]:
    return _changed(MeterPlan, plan.model_dump(mode="json"))


def _python(recipe: Recipe) -> str:
    network = python_literal(recipe.network)
    lines = ["import estimation as se", "", f"network = se.read_network({network})"]
    match recipe.readings:
        case ReadingsFile(name, choices, tag_map):
            how = {**choices, "tag_map": tag_map} if tag_map else choices
            file = [python_literal(name), "network"]
            lines.append(python_call("measurements = se.read_measurements", file, how))
        case MeterPlan() as plan:
            lines.append(
                python_call("measurements = se.simulate", ["network"], _plan_options(plan))
            )
        case ExampleReadings():
            lines.append(f"measurements = se.example_measurements({network})")
    case = ["network"] if recipe.readings is None else ["network", "measurements"]
    arguments = [python_literal(recipe.kind), *case]
    lines.append(python_call("report = se.study", arguments, recipe.changed_options))
    return "\n".join([*lines, 'print(report.summary["verdict"])'])


def _command_line(recipe: Recipe) -> str:
    files, flags, lines = [_path(recipe.network)], [], []
    match recipe.readings:
        case ReadingsFile(name, choices, tag_map):
            files.append(_path(name))
            flags += [("--read", text) for text in _reading_settings(choices)]
            flags += [("--tag-map", _path(tag_map))] if tag_map else []
        case MeterPlan() as plan:
            plan_flags = [*_settings(_plan_options(plan)), ("--out", _SIMULATED)]
            lines.append(shell_command(["sestudio", "simulate", *files], plan_flags))
            files.append(_SIMULATED)
    flags += _settings(recipe.changed_options)
    return "\n".join([*lines, shell_command(["sestudio", "study", recipe.kind, *files], flags)])


def _settings(options: Mapping[str, Any]) -> list[tuple[str, str]]:
    return [("--set", f"{name}={as_text(value)}") for name, value in options.items()]


def _reading_settings(choices: Mapping[str, Any]) -> list[str]:
    texts = []
    for name, value in choices.items():
        if isinstance(value, Mapping):
            texts += [f"{name}.{key}={item}" for key, item in value.items()]
        else:
            texts.append(f"{name}={value}")
    return texts


def _path(name: str) -> str:
    """A file's name must not pass for a flag."""
    return f"./{name}" if name.startswith("-") else name
