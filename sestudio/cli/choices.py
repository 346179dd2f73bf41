"""The flags that say how a measurement file is to be read."""

from argparse import Namespace
from typing import Any

import estimation as se
from estimation.formats.reading_choices import ReadingChoices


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
            raise se.InputError(se.Problem(f"--read {text}", f"write it as {form}"))
        value = value.strip()
        values[name] = values.get(name, {}) | {key: value} if is_mapping else value
    return ReadingChoices.parse(values)


def read_as_chosen(given: Namespace, network: se.Network) -> se.MeasurementSet:
    choices = reading_choices(given).made()
    return se.read_measurements(given.measurements, network, tag_map=given.tag_map, **choices)
