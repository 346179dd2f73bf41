"""The command that writes a changed copy of a case."""

from argparse import Namespace
from pathlib import Path

import estimation as se
from estimation.formats.reading import measurements_inside
from estimation.studies.changes.applying import apply_changes
from estimation.studies.changes.models import parse_changes
from estimation.studies.kind import Case
from sestudio.cli.corrections import network_file
from sestudio.cli.studies import named_network, writing
from sestudio.cli.terminal import warn


def what_if(given: Namespace) -> None:
    """Prints the paths of the files, as a study takes them."""
    changes = parse_changes([_change(kind, *words) for kind, words in given.changes])
    changed = apply_changes(_case(given), changes)
    files, network, warnings = network_file(changed.network, "edited_network")
    if (network.branches.id != changed.network.branches.id).any():
        # A MATPOWER case numbers its branches anew, and then `diff` could not match them.
        network = changed.network
        files = {"edited_network.xlsx": se.write_network(network)}
    if (readings := changed.measurements) is not None:
        files["edited_measurements.csv"] = se.write_measurements(readings, network).encode()
        warnings += readings.warnings
    for warning in (*network.warnings, *warnings):
        warn(warning)
    with writing(given.out):
        given.out.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (given.out / name).write_bytes(content)
    print(*(given.out / name for name in files), sep="\n")


def _change(kind: str, id: str, *settings: str) -> dict[str, str]:
    if malformed := [setting for setting in settings if "=" not in setting]:
        cause = f"write {malformed[0]!r} as NAME=VALUE"
        raise se.InputError(se.Problem(f"--{kind} {id}", cause))
    return {"kind": kind, "id": id} | dict(setting.split("=", 1) for setting in settings)


def _case(given: Namespace) -> Case:
    network = named_network(given.network)
    if given.measurements:
        return Case(network, se.read_measurements(given.measurements, network))
    if Path(given.network).is_file():
        return Case(network, measurements_inside(given.network, network))
    simulated = se.example_measurements(given.network)
    warning = "No measurements were given, so they were simulated as for a study of this example."
    return Case(network, simulated.replace(warnings=(warning, *simulated.warnings)))
