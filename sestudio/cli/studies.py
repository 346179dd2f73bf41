"""The commands that compute in the calling process. They import no Django."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import estimation as se
from estimation import InputError, Problem
from estimation.formats.examples import EXAMPLES, find_example
from estimation.formats.reading import measurements_inside
from estimation.formats.source import open_source
from estimation.measurements.plan import MeterPlan
from estimation.options import Options
from estimation.studies.kind import Case, StudyKind
from estimation.studies.registry import KINDS, proposing_kind, run_study, simulate_proposal
from estimation.studies.simulation.opening import open_trial
from sestudio.cli.choices import read_as_chosen
from sestudio.cli.corrections import corrected_files, network_file
from sestudio.cli.printing import print_report
from sestudio.cli.progress import ProgressLine
from sestudio.cli.terminal import printable, warn
from sestudio.option_specs import as_text, read_options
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
        with writing(given.out):  # Fail now, not after a long study.
            given.out.mkdir(parents=True, exist_ok=True)
    case, warnings = _case(kind, given)
    with ProgressLine(terminal_only=True) as progress:
        report = run_study(kind.name, case, options, progress)
    report = replace(report, warnings=[*warnings, *report.warnings])
    if given.out:
        files, warnings = corrected_files(case, report, given.correct)
        report = replace(report, warnings=[*report.warnings, *warnings])
        from sestudio.cli.documents import report_files

        _write_files(given.out, report_files(given, kind, case, options, report), files)
    if given.json:
        print(json.dumps(report.to_dict(), allow_nan=False))
    else:
        print_report(report, given.out)
    if given.simulate and report.has_answer:
        meters = simulate_proposal(kind.name, case, options, report.tables)
        with writing(given.simulate):
            given.simulate.write_bytes(se.write_measurements(meters, case.network).encode())
    return 0 if report.has_answer else NO_ANSWER


def trial(given: Namespace) -> None:
    """Prints the command that estimates from the files."""
    kind = find_kind(given.kind)
    options = _study_options(kind, given)
    case, _ = _case(kind, given)
    opened = open_trial(kind.name, case, options, given.trial, given.method)
    files, network, _ = network_file(opened.network, "network")
    files["measurements.csv"] = se.write_measurements(opened.measurements, network).encode()
    with writing(given.out):
        given.out.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (given.out / name).write_bytes(content)
    paths = [str(given.out / name) for name in files]
    print(printable(f"{opened.title}. This estimates it:"), file=sys.stderr)
    settings = [
        f"--set={name}={text}" for name, value in opened.options.items() if (text := as_text(value))
    ]
    print(*map(shell_word, ["sestudio", "estimate", *paths, *settings]))


def simulate(given: Namespace) -> None:
    plan = MeterPlan.parse(_options(MeterPlan, given.settings))
    network = named_network(given.network)
    measurements = se.simulate(network, plan)
    for warning in (*network.warnings, *measurements.warnings):
        warn(warning)
    content = se.write_measurements(measurements, network).encode()
    if given.out:
        with writing(given.out):
            given.out.write_bytes(content)
    else:
        sys.stdout.buffer.write(content)


def find_kind(name: str) -> StudyKind:
    if name not in KINDS:
        raise InputError(Problem(name, f"there is no such study; there are {', '.join(KINDS)}"))
    return KINDS[name]


def _study_options(kind: StudyKind, given: Namespace) -> dict[str, Any]:
    return kind.with_preset(given.preset, _options(kind.options, given.settings))


def _options(model: type[Options], settings: list[str]) -> dict[str, Any]:
    if malformed := [setting for setting in settings if "=" not in setting]:
        raise InputError(Problem(f"--set {text}", "write it as NAME=VALUE") for text in malformed)
    pairs = (setting.split("=", 1) for setting in settings)
    values = read_options(model, {name.strip(): _setting(text) for name, text in pairs})
    model.parse(values)
    return values


def _setting(text: str) -> str:
    """A value, or the content of the file that follows an @."""
    return open_source(text[1:], None).text if text.startswith("@") else text


def _is_example(name: str) -> bool:
    return find_example(name) is not None and not Path(name).is_file()


def named_network(name: str) -> se.Network:
    if not _is_example(name) and not Path(name).exists():
        cause = f"there is no such file or example; the examples are {', '.join(EXAMPLES)}"
        raise InputError(Problem(name, cause))
    return se.read_network(name)


def _case(kind: StudyKind, given: Namespace) -> tuple[Case, list[str]]:
    """The case to study, and warnings about where its measurements came from."""
    name, measurement_file = given.network, given.measurements
    if (given.choices or given.tag_map) and not measurement_file:
        raise InputError(Problem("--read and --tag-map", "they need a measurement file"))
    network = named_network(name)
    if measurement_file and kind.measurements == "unused":
        return Case(network), [f"The {kind.name} study does not use {measurement_file}."]
    if measurement_file:
        return Case(network, read_as_chosen(given, network)), []
    if kind.measurements != "unused" and not _is_example(name):
        inside = measurements_inside(name, network)
        if inside is not None:
            return Case(network, inside), []
    if kind.measurements != "required":
        return Case(network), []
    if not _is_example(name):
        cause = f"the {kind.name} study needs a measurement file; `sestudio simulate` can make one"
        raise InputError(Problem(name, cause))
    meters = "example's own meters" if EXAMPLES[network.name].meters else "default meter plan"
    warning = f"No measurements were given, so they were simulated with the {meters}."
    return Case(network, se.example_measurements(name)), [warning]


def _write_files(
    folder: Path, documents: Iterable[tuple[str, bytes]], corrected: dict[str, bytes]
) -> None:
    with writing(folder):
        with ProgressLine(terminal_only=True) as progress:
            progress(1.0, "Writing the report")
            for name, content in chain(corrected.items(), documents):
                (folder / name).write_bytes(content)
        for name in corrected:
            print(printable(f"Wrote {folder / name}"), file=sys.stderr)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(Problem(str(path), f"cannot write there: {error.strerror}")) from None
