import argparse
from collections.abc import Callable
from pathlib import Path


def add(command: Callable[[str, str, str], argparse.ArgumentParser]) -> None:
    what_if = command("what-if", "what_if.what_if", "write a changed copy of a case")
    what_if.add_argument("network", metavar="NETWORK", help="a file, or an example such as ieee14")
    what_if.add_argument("measurements", metavar="MEASUREMENTS", nargs="?", help="a file")
    for kind, subject, fields in (
        ("branch", "ID", "state, r_pu, x_pu, b_pu, tap, shift_deg, rating_mva"),
        ("bus", "ID", "b_shunt_mvar, g_shunt_mw"),
        ("meter", "ID", "enabled, value, sigma, time, row"),
        ("pmu", "BUS", "readings, vm_pu, va_deg, magnitude_sigma_pu, angle_sigma_deg, seed"),
    ):
        what_if.add_argument(
            f"--{kind}",
            nargs="+",
            action=_AddChange,
            const=kind,
            default=[],
            dest="changes",
            metavar=(subject, "NAME=VALUE"),
            help=f"the names are {fields}",
        )
    what_if.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write")

    diff = command("diff", "differences.diff", "show how two studies' results differ")
    for side in ("a", "b"):
        diff.add_argument(side, type=Path, metavar=side.upper(), help="a report.json or its folder")
    diff.add_argument("--json", action="store_true", help="print the differences as JSON")
    diff.add_argument("--out", type=Path, metavar="DIR", help="write a CSV file for each table")


class _AddChange(argparse.Action):
    """Keeps the changes of all kinds in the order in which they were given."""

    def __call__(
        self, parser: object, given: argparse.Namespace, words: object, flag: object = None
    ) -> None:
        given.changes = [*given.changes, (self.const, words)]
