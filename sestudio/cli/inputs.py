"""What a command is given: a network, its measurements and how to read them, and options."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import estimation as se
from estimation import InputError, Problem
from estimation.examples.catalogue import EXAMPLES, find_example
from estimation.formats.measurements.reading_choices import ReadingChoices
from estimation.formats.reading import measurements_inside
from estimation.formats.source import open_source
from estimation.options import Options
from estimation.studies.kind import Case, StudyKind
from estimation.studies.registry import KINDS
from sestudio.presentation.option_specs import read_options


def reading_choices(given: Namespace) -> ReadingChoices:
    """From `--read injections=load` and `--read units.p=kW`."""
    values: dict[str, Any] = {}
    for text in given.choices:
        # A column's title may hold an equals sign or a dot; what it means does not.
        target, equals, value = text.rpartition("=")
        name, dot, key = target.strip().partition(".")
        field = ReadingChoices.model_fields.get(name)
        is_mapping = isinstance(field.default, dict) if field else False
        if not equals or (field and is_mapping != bool(dot)):
            form = f"{name}.KEY=VALUE" if is_mapping else "NAME=VALUE"
            raise InputError(Problem(f"--read {text}", f"write it as {form}"))
        value = value.strip()
        values[name] = values.get(name, {}) | {key: value} if is_mapping else value
    return ReadingChoices.parse(values)


def find_kind(name: str) -> StudyKind:
    if name not in KINDS:
        raise se.InputError(
            se.Problem(name, f"there is no such study; there are {', '.join(KINDS)}")
        )
    return KINDS[name]


def set_options(model: type[Options], settings: list[str]) -> dict[str, Any]:
    if malformed := [setting for setting in settings if "=" not in setting]:
        raise se.InputError(
            se.Problem(f"--set {text}", "write it as NAME=VALUE") for text in malformed
        )
    pairs = (setting.split("=", 1) for setting in settings)
    values = read_options(model, {name.strip(): _setting(text) for name, text in pairs})
    model.parse(values)
    return values


def _setting(text: str) -> str:
    """A value, or the content of the file that follows an @."""
    return open_source(text[1:], None).text if text.startswith("@") else text


def is_example(name: str) -> bool:
    return find_example(name) is not None and not Path(name).is_file()


def named_network(name: str) -> se.Network:
    if not is_example(name) and not Path(name).exists():
        cause = f"there is no such file or example; the examples are {', '.join(EXAMPLES)}"
        raise InputError(Problem(name, cause))
    return se.read_network(name)


def given_case(given: Namespace, *, simulating: bool) -> tuple[Case, list[str]]:
    """The case, and warnings about where its measurements came from.

    Without a file of them they are those inside the network's or, if `simulating`, an example's.
    """
    name = given.network
    if (given.choices or given.tag_map) and not given.measurements:
        raise InputError(Problem("--read and --tag-map", "they need a measurement file"))
    network = named_network(name)
    if given.measurements:
        how = {"tag_map": given.tag_map, **reading_choices(given).made()}
        return Case(network, se.read_measurements(given.measurements, network, **how)), []
    if not is_example(name):
        return Case(network, measurements_inside(name, network)), []
    if not simulating:
        return Case(network), []
    meters = "example's own meters" if EXAMPLES[network.name].meters else "default meter plan"
    warning = f"No measurements were given, so they were simulated with the {meters}."
    return Case(network, se.example_measurements(name)), [warning]
