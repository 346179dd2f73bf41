"""The command line as it looks on a terminal."""

import fcntl
import os
import pty
import re
import struct
import termios
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress

import pytest
from wcwidth import wcswidth

from sestudio.cli import progress
from sestudio.cli.main import main

COLOUR = re.compile(r"\x1b\[[\d;]*m")


def _drain(screen):
    shown = b""
    with suppress(OSError):  # which is how Linux says that the other end has closed
        while more := os.read(screen, 65536):
            shown += more
    os.close(screen)
    return shown.decode()


@contextmanager
def terminal(columns):
    """Yields a future of all that is shown."""
    screen, line = pty.openpty()
    fcntl.ioctl(line, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
    with (
        ThreadPoolExecutor(1) as pool,
        os.fdopen(line, "w", encoding="utf-8") as stream,
        redirect_stdout(stream),
        redirect_stderr(stream),
    ):
        yield pool.submit(_drain, screen)


def shown_by(columns, *arguments):
    with terminal(columns) as shown:
        main([str(argument) for argument in arguments])
    return shown.result()


def lines_left(shown):
    """What stays on the screen, once the progress bar has been written over."""
    return [line.rpartition("\r")[2] for line in COLOUR.sub("", shown).split("\r\n")]


@pytest.fixture(autouse=True)
def colour_terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)


@pytest.mark.parametrize("columns", [44, 80, 120])
@pytest.mark.parametrize(
    "command", ["estimate ieee57", "study compare ieee14", "kinds estimate", "examples"]
)
def test_no_line_is_wider_than_the_screen(command, columns):
    lines = re.split("[\r\n]", COLOUR.sub("", shown_by(columns, *command.split())))
    assert columns // 2 < max(map(wcswidth, lines)) <= columns


def test_the_verdict_leads_and_a_cut_table_says_what_it_lacks():
    lines = lines_left(shown_by(80, "estimate", "ieee57"))
    assert lines[0].startswith("The estimate converged")
    assert re.search(r"15 of 57 rows.*No room for \d more columns", " ".join(lines))


def test_a_pipe_gets_every_column_with_its_unit_and_no_colour_or_bar(capsys):
    main(["estimate", "ieee57"])
    out, err = capsys.readouterr()
    assert (err, "\x1b" in out, "No room" in out) == ("", False, False)
    assert all(f"({unit})" in out for unit in ("pu", "deg", "MW", "Mvar"))


def test_a_voltage_beyond_its_limit_is_marked_without_colour_too(capsys):
    main(["study", "power-flow", "ieee14"])
    out = capsys.readouterr().out
    assert re.findall(r"(\d\.\d{4}) !", out) == ["1.0700", "1.0615", "1.0900"]
    assert "! marks: above its limit." in out


def test_no_color_is_heeded(monkeypatch):
    assert "\x1b[1;32mThe power flow" in shown_by(80, "study", "power-flow", "ieee14")
    monkeypatch.setenv("NO_COLOR", "1")
    assert "\x1b" not in shown_by(80, "study", "power-flow", "ieee14")


def test_users_text_neither_steers_the_terminal_nor_shifts_a_column(tmp_path, case14, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    network, scada = tmp_path / "grid.m", tmp_path / "\x1b[2J.csv"
    renamed = case14.replace(b"Bus 1  ", b"\x1b[2J[bold]").replace(b"Bus 2  ", "東京".encode())
    network.write_bytes(renamed)
    scada.write_text("type,bus,value,sigma\nvm,99,1,0.1")
    shown = shown_by(120, "study", "power-flow", network) + shown_by(
        120, "estimate", network, scada
    )
    assert "\x1b" not in shown
    assert r"\x1b[2J[bold]" in shown
    assert r"\x1b[2J.csv, row 2" in shown
    rows = [line for line in lines_left(shown) if re.match(r" *\d+  ", line)]
    assert (len(rows), len(set(map(wcswidth, rows)))) == (14, 1)


def test_the_bar_shows_the_activity_and_the_time_left_and_is_then_wiped(monkeypatch):
    clock = iter([100.0, 130.0, 140.0, 140.01])
    monkeypatch.setattr(progress, "monotonic", lambda: next(clock))
    with terminal(80) as shown, progress.ProgressLine() as bar:
        for share, trial in ((0, 0), (0.25, 1), (0.5, 2), (0.51, 3)):
            bar(share, f"Trial {trial}")
    *_, last, wipe, rest = COLOUR.sub("", shown.result()).split("\r")
    assert last == "━" * 10 + "─" * 9 + "  50% Trial 2, about 20 seconds left"
    assert (wipe, rest) == (" " * len(last), "")
