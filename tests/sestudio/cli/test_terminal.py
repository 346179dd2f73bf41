"""The command line as it looks on a terminal."""

import fcntl
import os
import pty
import re
import struct
import subprocess
import sys
import termios
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress

import pytest
from wcwidth import wcswidth

from sestudio.cli import progress
from sestudio.cli.main import main
from sestudio.cli.printing import print_aligned, print_paragraph

COLOUR = re.compile(r"\x1b\[[\d;]*m")
# How the bar draws itself over its own line, and wipes it.
CURSOR = re.compile(r"\x1b\[\?25[lh]|(?<=\r)(\x1b\[1A)?\x1b\[2K")
WIPE = "\r\n\x1b[?25h\r\x1b[1A\x1b[2K"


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
    return CURSOR.sub("", shown.result().replace(WIPE, "\r"))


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
    with terminal(80) as shown:
        now = 100.0
        monkeypatch.setattr(progress, "monotonic", lambda: now)
        with progress.ProgressLine() as bar:
            for trial, (share, seconds) in enumerate(((0, 0), (0.25, 30), (0.5, 10), (0.51, 0.01))):
                now += seconds
                bar(share, f"[red]Trial {trial}")
    drawn, rest = COLOUR.sub("", shown.result()).split(WIPE)
    last = CURSOR.sub("", drawn).rpartition("\r")[2]
    assert last == "━" * 9 + "╸" + "━" * 9 + "  50% [red]Trial 2, about 20 seconds left"
    assert rest == ""


def test_a_dumb_terminal_gets_no_codes_at_all_and_keeps_its_width(monkeypatch):
    monkeypatch.setenv("TERM", "dumb")
    with terminal(50) as shown:
        main(["study", "power-flow", "ieee14"])
    assert "\x1b" not in shown.result()
    assert max(map(wcswidth, shown.result().splitlines())) <= 50


def test_a_pipe_stays_plain_where_colour_is_forced(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("COLUMNS", "30")
    main(["study", "power-flow", "ieee14"])
    out = capsys.readouterr().out
    assert "\x1b" not in out
    assert re.search(r"^  1  Bus 1 +HV  1.0600 +0.000 +232.39 +-16.55 +0.94 +1.06$", out, re.M)


@pytest.mark.parametrize("columns", [20, 30, 50])
def test_a_narrow_screen_folds_text_by_its_width_and_breaks_no_number(columns):
    with terminal(columns) as shown:
        print_paragraph("東京 " * 40)
        print_aligned([["東京" * 30, "-1,234,567.891"], ["[bold]a", "no number at all"]], "<>")
    lines = lines_left(shown.result())
    assert "".join(lines).count("東") == 70
    assert any(line.endswith("-1,234,567.891") for line in lines)
    assert max(map(wcswidth, lines)) <= max(columns, 28)


def test_json_into_a_pipe_does_not_load_rich():
    script = (
        "import sys; from sestudio.cli.main import main;"
        "main(['study', 'power-flow', 'ieee14', '--json']); sys.exit('rich' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0
