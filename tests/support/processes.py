"""The studio as real processes, on loopback and free ports."""

import json
import os
import re
import signal
import subprocess
import sys
import time
import urllib.request
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

ROOT = Path(__file__).parents[2]

# The first start on a machine compiles the kernels.
START_SECONDS = 300

_OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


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

    runs_gunicorn = False

    def __init__(self, folder, command=None, **environment):
        folder.mkdir(exist_ok=True)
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

    def token(self, username="ada"):
        done = self.run("token", username)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    @contextmanager
    def running(self, ready, *arguments, command=None):
        """Yields the process, whose `output()` has matched `ready`."""
        self.started += 1
        log = self.folder / f"process{self.started}.log"
        with log.open("w") as file:
            process = subprocess.Popen(
                [*(command or self.command), *map(str, arguments)],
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
            if "PYTEST_CURRENT_TEST" in os.environ:  # which shows it if the test fails
                print(log.read_text())

    def logs(self):
        return "".join(log.read_text() for log in self.folder.glob("process*.log"))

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


def fetch(url, body=None, token=None, content_type="application/json"):
    """`body` is sent as JSON, unless it is bytes."""
    # The second is what a proxy that ends TLS adds. Other servers ignore it.
    headers = {"Content-Type": content_type, "X-Forwarded-Proto": "https"}
    if token:
        headers["Authorization"] = f"Bearer {token}"
    data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
    with _OPENER.open(
        urllib.request.Request(url, data, headers), timeout=START_SECONDS
    ) as response:
        return response.read()


class Api:
    def __init__(self, server, token):
        self.address, self.token = server.address, token

    def call(self, path, body=None):
        return json.loads(fetch(f"{self.address}/api/v1/{path}", body, self.token))

    def workers(self):
        return json.loads(fetch(f"{self.address}/healthz"))["workers"]

    def upload(self, route, path, **fields):
        parts = [(f'name="{name}"', value.encode()) for name, value in fields.items()]
        parts.append((f'name="file"; filename="{path.name}"', path.read_bytes()))
        mark = uuid.uuid4().hex
        body = b"".join(
            f"--{mark}\r\nContent-Disposition: form-data; {about}\r\n\r\n".encode() + data + b"\r\n"
            for about, data in parts
        )
        url, kind = f"{self.address}/api/v1/{route}", f"multipart/form-data; boundary={mark}"
        return json.loads(fetch(url, body + f"--{mark}--\r\n".encode(), self.token, kind))["id"]

    def simulated_case(self, example="ieee14"):
        network = self.call("networks/example/", {"example": example})["id"]
        readings = self.call("measurement-sets/simulate/", {"network": network})["id"]
        return {"network": network, "measurement_set": readings}

    def submit(self, case, kind="estimate", **options):
        return self.call("studies/", {"kind": kind, "options": options, **case})["id"]

    def rows(self, study, table="buses"):
        return self.call(f"studies/{study}/tables/{table}/?page_size=10000")["results"]

    def status(self, study):
        return self.call(f"studies/{study}/")["status"]

    def result(self, study):
        for _ in range(6):
            found = self.call(f"studies/{study}/?wait=20")
            if found["status"] not in ("queued", "running"):
                return found
        raise AssertionError(f"the study is still {found['status']}")


class HeldInstallation(Installation):
    """Its studies of kind "held" run until `let_go`."""

    runs_gunicorn = True

    def __init__(self, folder, **environment):
        super().__init__(folder, **environment)
        self.command = [sys.executable, "-m", "tests.support.held_studio"]
        self.hold()

    def hold(self):
        """Also starts the count of attempts anew."""
        (self.folder / "hold").touch()
        (self.folder / "taken").write_text("")

    def attempts(self):
        return len((self.folder / "taken").read_text().split())

    def taker(self, attempt):
        """Waits for this attempt, counted from 1, and returns its worker's process id."""
        taken = self.folder / "taken"
        return int(wait_for(lambda: taken.read_text().split()[attempt - 1 :])[0])

    def let_go(self):
        (self.folder / "hold").unlink(missing_ok=True)


def assert_right_once(api, workers, studies, reference):
    """Each study has the result of an undisturbed one, and the workers ended it a single time."""
    summary, rows = api.result(reference)["summary"], api.rows(reference)
    assert summary["status"] == "converged"
    for study in studies:
        assert api.result(study)["summary"] == summary
        assert api.rows(study) == rows
        assert ends_logged(workers, study) == ["succeeded"]


def ends_logged(workers, study):
    return wait_for(
        lambda: re.findall(f"Study {study} (succeeded|failed|cancelled)", workers.logs())
    )
