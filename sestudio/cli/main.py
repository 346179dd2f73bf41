"""Runs a command, and turns how it ended into an exit status."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from estimation.errors import InputError
from sestudio.cli.arguments import make_parser
from sestudio.cli.terminal import report_error
from sestudio.runtime.loading import loading

BAD_INPUT = 2
_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    parser = make_parser()
    given = _parse(parser, sys.argv[1:] if arguments is None else list(arguments))
    module, function = given.run.split(".")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A bus's name may have letters that the console's code page lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with loading():
            command = getattr(import_module(f"sestudio.cli.{module}"), function)
        status = command(given)
        sys.stdout.flush()
    except InputError as error:
        for problem in error.problems:
            report_error(problem)
        return BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # The reader has had enough, as `head` does. Keep Python from flushing again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return status or 0


def _parse(parser: argparse.ArgumentParser, arguments: list[str]) -> argparse.Namespace:
    given, rest = parser.parse_known_args(arguments)
    # argparse gives up on an optional positional that comes after a flag.
    if len(rest) == 1 and rest[0][:1] != "-" and getattr(given, "measurements", "") is None:
        given.measurements = rest.pop()
    if rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    return given
