"""The commands that run a study in the calling process. They import no Django."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import estimation as se
from estimation import InputError, Problem
from estimation.options import as_text
from estimation.studies.kind import Case, StudyKind
from estimation.studies.registry import proposing_kind, run_study, simulate_proposal
from estimation.studies.simulation.opening import open_trial
from sestudio.cli.corrections import corrected_files
from sestudio.cli.inputs import find_kind, given_case, named_network, set_options
from sestudio.cli.outputs import network_file, write_csv, write_files
from sestudio.cli.progress import ProgressLine
from sestudio.cli.terminal import printable
from sestudio.reports.documents.quoting import shell_word

NO_ANSWER = 1


def study(given: Namespace) -> int:
    kind = find_kind(given.kind)
    options = _study_options(kind, given)
    if given.correct and not given.out:
        raise InputError(Problem("--correct", "it needs --out, for the corrected files"))
    if given.simulate:
        proposing_kind(kind.name)
    if given.out:
        write_files(given.out, [])  # Fail now, not after a long study.
    case, warnings = _case(kind, given)
    with ProgressLine(terminal_only=True) as progress:
        report = run_study(kind.name, case, options, progress)
    report = replace(report, warnings=[*warnings, *report.warnings])
    if given.out:
        files, warnings = corrected_files(case, report, given.correct)
        report = replace(report, warnings=[*report.warnings, *warnings])
        from sestudio.cli.documents import report_files

        _write_report(given.out, report_files(given, kind, case, options, report), files)
    if given.json:
        print(json.dumps(report.to_dict(), allow_nan=False))
    else:
        from sestudio.cli.printing import print_report

        print_report(report, given.out)
    if given.simulate and report.has_answer:
        meters = simulate_proposal(kind.name, case, options, report.tables)
        write_csv(se.write_measurements(meters, case.network), given.simulate)
    return 0 if report.has_answer else NO_ANSWER


def trial(given: Namespace) -> None:
    """Prints the command that estimates from the files."""
    kind = find_kind(given.kind)
    options = _study_options(kind, given)
    case, _ = _case(kind, given)
    opened = open_trial(kind.name, case, options, given.trial, given.method)
    files, network, _ = network_file(opened.network, "network")
    files["measurements.csv"] = se.write_measurements(opened.measurements, network).encode()
    paths = map(str, write_files(given.out, files.items()))
    print(printable(f"{opened.title}. This estimates it:"), file=sys.stderr)
    settings = [
        f"--set={name}={text}" for name, value in opened.options.items() if (text := as_text(value))
    ]
    print(*map(shell_word, ["sestudio", "estimate", *paths, *settings]))


def _study_options(kind: StudyKind, given: Namespace) -> dict[str, Any]:
    return kind.with_preset(given.preset, set_options(kind.options, given.settings))


def _case(kind: StudyKind, given: Namespace) -> tuple[Case, list[str]]:
    if kind.measurements == "unused":
        unused = given.measurements or given.tag_map or (given.choices and "--read")
        warnings = [f"The {kind.name} study does not use {unused}."] if unused else []
        return Case(named_network(given.network)), warnings
    required = kind.measurements == "required"
    case, warnings = given_case(given, simulating=required)
    if required and case.measurements is None:
        cause = f"the {kind.name} study needs a measurement file; `sestudio simulate` can make one"
        raise InputError(Problem(given.network, cause))
    return case, warnings


def _write_report(
    folder: Path, documents: Iterable[tuple[str, bytes]], corrected: dict[str, bytes]
) -> None:
    with ProgressLine(terminal_only=True) as progress:
        progress(1.0, "Writing the report")
        paths = write_files(folder, corrected.items())
        write_files(folder, documents)
    for path in paths:
        print(printable(f"Wrote {path}"), file=sys.stderr)
