"""The commands and their arguments. Each names its function, which is imported only to run it."""

import argparse
import os
from collections.abc import Callable
from pathlib import Path

from estimation import __version__

# Takes a command's name, its module and function, and its purpose.
AddCommand = Callable[[str, str, str], argparse.ArgumentParser]


def make_parser() -> argparse.ArgumentParser:
    """A flag may not be abbreviated, or adding one could break a script."""
    parser = argparse.ArgumentParser(
        prog="sestudio",
        description="Power-system state estimation, in the browser or on the command line.",
        epilog="Start with `sestudio serve`, or try `sestudio estimate ieee14`.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"sestudio {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, run: str, purpose: str) -> argparse.ArgumentParser:
        description = f"{purpose[0].upper()}{purpose[1:]}."
        added = commands.add_parser(name, help=purpose, description=description, allow_abbrev=False)
        added.set_defaults(run=run)
        return added

    _add_server_commands(command)
    _add_account_commands(command)
    _add_case_commands(command)
    _add_study_commands(command)
    _add_what_if_commands(command)
    _add_network_commands(command)
    _add_measurement_commands(command)
    kinds = command("kinds", "listings.kinds", "list the kinds of study, or the options of one")
    kinds.add_argument("kind", metavar="KIND", nargs="?")
    command("examples", "listings.examples", "list the bundled networks")
    return parser


def _add_server_commands(command: AddCommand) -> None:
    serve = command("serve", "server.serve", "start the web studio and its workers")
    serve.add_argument("--host", default="127.0.0.1", help="default: %(default)s")
    serve.add_argument("--port", type=int, default=8000, help="default: 8000; 0 picks a free one")
    serve.add_argument("--no-browser", action="store_true", help="do not open a browser")
    _add_workers(serve, least=0)
    _add_workers(command("worker", "server.worker", "start workers alone"), least=1)
    backup = command("backup", "backup.backup", "copy the data folder, even while it is in use")
    backup.add_argument("folder", type=Path, metavar="FOLDER", help="a new folder")


def _add_account_commands(command: AddCommand) -> None:
    token = command("token", "accounts.token", "print a new access token, creating the user if new")
    token.add_argument("username", metavar="USERNAME")
    token.add_argument("--name", default="", help="what it is for")
    token.add_argument("--days", type=int, metavar="N", help="how long it lasts; default: 90")
    token.add_argument("--read-only", action="store_true", help="it can change nothing")
    password = command("password", "accounts.password", "set a password, creating the user if new")
    password.add_argument("username", metavar="USERNAME")
    reset = command("reset-link", "accounts.reset_link", "print a link that sets a password once")
    reset.add_argument("username", metavar="USERNAME")
    reset.add_argument(
        "--address", default="http://127.0.0.1:8000", help="the studio's; default: %(default)s"
    )


def _add_case_commands(command: AddCommand) -> None:
    pack = command("export-case", "cases.export_case", "write a stored case and its studies")
    pack.add_argument("network", metavar="ID", help="the id in the address of the network's page")
    pack.add_argument("file", type=Path, metavar="FILE")
    unpack = command("import-case", "cases.import_case", "store the case in an exported file")
    unpack.add_argument("file", type=Path, metavar="FILE")
    unpack.add_argument("username", metavar="USERNAME")
    unpack.add_argument("--team", metavar="TEAM", help="a name or id; default: the user's own")


def _add_study_commands(command: AddCommand) -> None:
    estimate = command("estimate", "studies.study", "estimate the state; short for: study estimate")
    estimate.set_defaults(kind="estimate", correct=None, simulate=None)
    _add_study(estimate)
    _add_report(estimate)
    study = command("study", "studies.study", "run a study here, with no server")
    study.add_argument("kind", metavar="KIND", help="`sestudio kinds` lists them")
    _add_study(study)
    _add_report(study)
    study.add_argument(
        "--correct",
        type=int,
        action="append",
        metavar="RANK",
        help="for diagnose with --out: a suspect to correct; by default, all that are named",
    )
    study.add_argument(
        "--simulate",
        type=Path,
        metavar="FILE",
        help="write measurements simulated with a placement's PMUs",
    )

    gallery = command("gallery", "gallery.gallery", "list the ready studies, or run one")
    gallery.add_argument("name", metavar="NAME", nargs="?", help="the study to run")
    _add_report(gallery)

    trial = command("trial", "studies.trial", "write one trial of a simulation study as files")
    trial.add_argument("kind", metavar="KIND", help="with the study's own files and options")
    _add_study(trial)
    trial.add_argument("--trial", type=int, required=True, metavar="N", help="its number")
    trial.add_argument("--method", help="default: the study's first")
    trial.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write")


def _add_what_if_commands(command: AddCommand) -> None:
    what_if = command("what-if", "what_if.what_if", "write a changed copy of a case")
    _add_case(what_if)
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


def _add_network_commands(command: AddCommand) -> None:
    export = command("export-network", "networks.export", "write a network in another format")
    _add_network(export)
    export.add_argument("file", type=Path, metavar="FILE", help="ends in .xlsx, or .m for MATPOWER")
    template = command("network-template", "networks.template", "write a workbook to fill in")
    template.add_argument("file", type=Path, metavar="FILE", help="ends in .xlsx")


def _add_measurement_commands(command: AddCommand) -> None:
    simulate = command("simulate", "measurements.simulate", "write simulated measurements")
    preview = command("preview", "measurements.preview", "show how a measurement file is read")
    meters = command("measurement-template", "measurements.template", "list the possible meters")
    tags = command("tag-map-template", "measurements.tag_map_template", "list an export's tags")
    for parser in (simulate, preview, meters):
        _add_network(parser)
    _add_settings(simulate, "`sestudio kinds simulate` lists them")
    for parser in (preview, tags):
        parser.add_argument("file", metavar="MEASUREMENTS", help="a file")
        _add_reading(parser, with_tag_map=parser is preview)
    for parser in (simulate, meters, tags):
        parser.add_argument("--out", type=Path, metavar="FILE", help="default: standard output")
    preview.add_argument("--out", type=Path, metavar="FILE", help="write it as a plain CSV file")


def _add_reading(parser: argparse.ArgumentParser, with_tag_map: bool = True) -> None:
    parser.add_argument(
        "--read",
        action="append",
        default=[],
        dest="choices",
        metavar="NAME=VALUE",
        help="how to read the measurements: columns.TITLE=value, types.NAME=vm, units.p=kW, "
        "sigmas.p=1%%, injections=load, flows=arriving, encoding=cp1250, decimal=comma, "
        "header_row=3",
    )
    if with_tag_map:
        parser.add_argument("--tag-map", metavar="FILE", help="for a PMU or historian export")


def _add_workers(parser: argparse.ArgumentParser, least: int) -> None:
    def count(text: str) -> int:
        if int(text) < least:
            raise argparse.ArgumentTypeError(f"must be at least {least}")
        return int(text)

    parser.add_argument(
        "--workers",
        type=count,
        default=min(os.cpu_count() or 1, 4),
        metavar="N",
        help="how many worker processes; default: %(default)s",
    )


def _add_network(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("network", metavar="NETWORK", help="a file, or an example such as ieee14")


def _add_case(parser: argparse.ArgumentParser) -> None:
    _add_network(parser)
    parser.add_argument("measurements", metavar="MEASUREMENTS", nargs="?", help="a file")
    _add_reading(parser)


def _add_settings(parser: argparse.ArgumentParser, where_listed: str) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        dest="settings",
        metavar="NAME=VALUE",
        help=f"set an option; {where_listed}",
    )


def _add_study(parser: argparse.ArgumentParser) -> None:
    _add_case(parser)
    _add_settings(parser, "`sestudio kinds KIND` lists them")
    parser.add_argument("--preset", default="", metavar="NAME", help="options that --set changes")


def _add_report(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the report as JSON")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="write the report as HTML, xlsx, JSON and CSV"
    )


class _AddChange(argparse.Action):
    """Keeps the changes of all kinds in the order in which they were given."""

    def __call__(
        self, parser: object, given: argparse.Namespace, words: object, flag: object = None
    ) -> None:
        given.changes = [*given.changes, (self.const, words)]
