"""The studio as real processes, on loopback and free ports."""

import json
import os
import re
import signal
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path

ROOT = Path(__file__).parents[2]

# The first start on a machine compiles the kernels.
START_SECONDS = 300


def wait_for(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still not true after {seconds} s"
        time.sleep(0.05)
    return result


def group_is_gone(process):
    """Whether nothing that `process` started still runs."""
    listing = subprocess.run(["ps", "-A", "-o", "pgid=,stat="], capture_output=True, text=True)
    rows = (line.split() for line in listing.stdout.splitlines())
    return not any(int(group) == process.pid and state[0] != "Z" for group, state in rows)


class Installation:
    """A data folder, and the command that uses it."""

    def __init__(self, folder, command=None, **environment):
        self.folder = folder
        self.data = folder / "data dir"
        self.command = command or [sys.executable, "-m", "sestudio"]
        self.environment = {**os.environ, "SESTUDIO_DATA_DIR": str(self.data), **environment}
        self.environment["PYTHONPATH"] = "" if command else str(ROOT)
        self.started = 0

    def run(self, *arguments, stdin=""):
        return subprocess.run(
            [*self.command, *map(str, arguments)],
            cwd=self.folder,
            env=self.environment,
            input=stdin,
            capture_output=True,
            text=True,
            timeout=START_SECONDS,
        )

    def token(self):
        done = self.run("token", "ada")
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    @contextmanager
    def running(self, ready, *arguments):
        """Yields the process, whose `output()` has matched `ready`."""
        self.started += 1
        log = self.folder / f"process{self.started}.log"
        with log.open("w") as file:
            process = subprocess.Popen(
                [*self.command, *map(str, arguments)],
                cwd=self.folder,
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
                start_new_session=True,
            )
        process.output = log.read_text
        try:
            wait_for(lambda: ready in log.read_text() or process.poll() is not None, START_SECONDS)
            assert process.poll() is None, log.read_text()
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            print(log.read_text())

    @contextmanager
    def serving(self, workers=1):
        """Yields the process, with its `address` and the `links` that it printed."""
        arguments = ("serve", "--port", 0, "--no-browser", "--workers", workers)
        with self.running("Ctrl-C", *arguments) as process:
            process.links = re.findall(r"http://\S+", process.output())
            process.address = process.links[0].rstrip("/")
            yield process

    def working(self, workers=1):
        return self.running("Waiting for studies", "worker", "--workers", workers)


def fetch(url, body=None, token=None):
    headers = {"Content-Type": "application/json"}
    if token:
        headers["Authorization"] = f"Bearer {token}"
    data = None if body is None else json.dumps(body).encode()
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(urllib.request.Request(url, data, headers), timeout=30) as response:
        return response.read()


class Api:
    def __init__(self, server, token):
        self.address, self.token = server.address, token

    def call(self, path, body=None):
        return json.loads(fetch(f"{self.address}/api/v1/{path}", body, self.token))

    def workers(self):
        return json.loads(fetch(f"{self.address}/healthz"))["workers"]

    def simulated_case(self, example="ieee14"):
        network = self.call("networks/example/", {"example": example})["id"]
        readings = self.call("measurement-sets/simulate/", {"network": network})["id"]
        return {"network": network, "measurement_set": readings}

    def submit(self, case, kind="estimate"):
        return self.call("studies/", {"kind": kind, **case})["id"]

    def status(self, study):
        return self.call(f"studies/{study}/")["status"]

    def result(self, study):
        wait_for(lambda: self.status(study) not in ("queued", "running"), 60)
        return self.call(f"studies/{study}/")


class HeldInstallation(Installation):
    """Its studies of kind "held" run until `let_go`."""

    def __init__(self, folder, **environment):
        super().__init__(folder, **environment)
        self.command = [sys.executable, "-m", "tests.support.held_studio"]
        (folder / "hold").touch()
        (folder / "taken").touch()

    def taker(self, attempt):
        """Waits for this attempt, counted from 1, and returns its worker's process id."""
        taken = self.folder / "taken"
        return int(wait_for(lambda: taken.read_text().split()[attempt - 1 :])[0])

    def let_go(self):
        (self.folder / "hold").unlink()
