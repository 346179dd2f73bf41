"""The command that writes a changed copy of a case."""

from argparse import Namespace

import estimation as se
from estimation.studies.changes.applying import apply_changes
from estimation.studies.changes.models import parse_changes
from sestudio.cli.inputs import given_case
from sestudio.cli.outputs import network_file, write_files
from sestudio.cli.terminal import warn


def what_if(given: Namespace) -> None:
    """Prints the paths of the files, as a study takes them."""
    changes = parse_changes([_change(kind, *words) for kind, words in given.changes])
    case, notes = given_case(given, simulating=True)
    changed = apply_changes(case, changes)
    files, network, warnings = network_file(changed.network, "edited_network")
    if (network.branches.id != changed.network.branches.id).any():
        # A MATPOWER case numbers its branches anew, and then `diff` could not match them.
        network = changed.network
        files = {"edited_network.xlsx": se.write_network(network)}
    if (readings := changed.measurements) is not None:
        files["edited_measurements.csv"] = se.write_measurements(readings, network).encode()
        warnings += readings.warnings
    for warning in (*notes, *network.warnings, *warnings):
        warn(warning)
    print(*write_files(given.out, files.items()), sep="\n")


def _change(kind: str, id: str, *settings: str) -> dict[str, str]:
    if malformed := [setting for setting in settings if "=" not in setting]:
        cause = f"write {malformed[0]!r} as NAME=VALUE"
        raise se.InputError(se.Problem(f"--{kind} {id}", cause))
    return {"kind": kind, "id": id} | dict(setting.split("=", 1) for setting in settings)
