"""The commands that keep running: the web server and the workers."""

import os
import signal
import socket
import sys
import threading
import time
import webbrowser
from argparse import Namespace
from contextlib import suppress
from typing import NoReturn

from django.conf import settings
from django.urls import reverse
from waitress import create_server

from estimation import InputError, Problem
from estimation.warmup import are_compiled, compile_kernels
from estimation.wording import counted
from sestudio.cli.installation import open_installation
from sestudio.cli.progress import ProgressLine
from sestudio.studies.workers import Workers

_EVERY_ADDRESS = ("0.0.0.0", "::")


class _Stop(BaseException):
    """Ctrl-C or SIGTERM."""


def serve(given: Namespace) -> None:
    listener = _listen(given.host, given.port)
    host = f"[{given.host}]" if ":" in given.host else given.host
    if given.host in _EVERY_ADDRESS:
        host = "localhost"
    os.environ.setdefault("SESTUDIO_ALLOWED_HOSTS", "*" if given.host in _EVERY_ADDRESS else host)
    _prepare()
    from sestudio.wsgi import application

    server = create_server(
        application,
        sockets=[listener],
        threads=settings.WEB_THREADS,
        ident="sestudio",
        clear_untrusted_proxy_headers=not settings.BEHIND_TLS,
        # It spools a body to disk first. Up to here, the studio's own refusal says more than its.
        max_request_body_size=5 * max(settings.MAX_UPLOAD_BYTES, 200 * settings.MEGABYTE),
    )
    with suppress(_Stop), Workers(given.workers) as workers:
        _stop_on_signals()
        threading.Thread(target=server.run, daemon=True).start()
        link = _announce(f"http://{host}:{listener.getsockname()[1]}")
        if not given.no_browser and _has_desktop():
            threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()
        _supervise(workers)


def worker(given: Namespace) -> None:
    _prepare()
    with suppress(_Stop), Workers(given.workers) as workers:
        _stop_on_signals()
        print(f"Waiting for studies, with {counted(given.workers, 'worker')}.", flush=True)
        _supervise(workers)


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, OverflowError) as error:
        reason = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
        cause = f"cannot listen there ({reason}); choose another with --host or --port"
        raise InputError(Problem(f"{host} port {port}", cause)) from None


def _prepare() -> None:
    open_installation()
    if are_compiled():
        return
    print("Compiling the solver. This happens once, and takes about a minute.", flush=True)
    with ProgressLine() as progress:
        compile_kernels(progress)


def _announce(address: str) -> str:
    """Say where the studio is, and return the link to open first."""
    from sestudio.teams.accounts import needs_first_account, welcome_key

    link = f"{address}/"
    lines = ["", f"sestudio is running at {link}", f"Its data is in {settings.DATA_DIR}"]
    if needs_first_account():
        link = address + reverse("welcome", args=[welcome_key()])
        lines += ["", "Create the first account with this one-time link:", f"  {link}"]
    print(*lines, "", "Press Ctrl-C to stop.", sep="\n", flush=True)
    return link


def _has_desktop() -> bool:
    """Without one, `webbrowser` would start a text browser in this very terminal."""
    return sys.platform != "linux" or bool({"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ))


def _stop_on_signals() -> None:
    numbers = (signal.SIGINT, signal.SIGTERM)

    def stop(*_: object) -> NoReturn:
        for number in numbers:  # A second signal must not cut the tidying short.
            signal.signal(number, signal.SIG_IGN)
        raise _Stop

    for number in numbers:
        signal.signal(number, stop)


def _supervise(workers: Workers) -> NoReturn:
    while True:
        time.sleep(0.5)
        workers.replace_dead()
