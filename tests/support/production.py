"""The services of docker-compose.yml as plain processes, on loopback and free ports.

The commands and settings are read from that file and the Dockerfile. Only addresses change.
"""

import json
import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import yaml

from tests.support.processes import ROOT, Installation, wait_for

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
SERVICES = COMPOSE["services"]
DOCKERFILE = (ROOT / "Dockerfile").read_text()
WEB_HEALTH_CHECK, WEB_COMMAND = map(json.loads, re.findall(r"CMD (\[.*\])", DOCKERFILE))


def postgresql_programs():
    found = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))]
    initdb = next(filter(None, found), None)
    return initdb and Path(initdb).resolve().parent


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class PostgreSQL:
    def __init__(self, folder, durable):
        self.folder, self.port, self.durable = folder, free_port(), durable
        # It refuses to run as root.
        self.user = "nobody" if os.geteuid() == 0 else None
        if self.user:
            shutil.chown(folder, self.user)
        self.owner = SERVICES["postgres"]["environment"]["POSTGRES_USER"]
        self._run("initdb", "--no-sync", "--auth=trust", "--encoding=UTF8", "-U", self.owner)

    def start(self):
        options = [*SERVICES["postgres"]["command"][1:], *([] if self.durable else ["-F"])]
        options += ["-h 127.0.0.1", f"-p {self.port}", f"-k {self.folder}"]
        self._run("pg_ctl", "start", "--wait", "--log", "log", "-o", " ".join(options))

    def stop(self):
        """As a crash would."""
        self._run("pg_ctl", "stop", "--mode=immediate")

    def shell(self, script, folder):
        """Run its client programs, as they would be run in its container."""
        path = f"{postgresql_programs()}{os.pathsep}{os.environ['PATH']}"
        names = {"PATH": path, "PGHOST": "127.0.0.1", "PGPORT": str(self.port)}
        subprocess.run(["sh", "-ec", script], cwd=folder, env=os.environ | names, check=True)

    def _run(self, program, *arguments):
        command = [postgresql_programs() / program, "-D", "db", *arguments]
        subprocess.run(
            command, user=self.user, cwd=self.folder, check=True, stdout=subprocess.DEVNULL
        )


class Redis:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()

    def start(self):
        command = [*SERVICES["redis"]["command"], "--bind", "127.0.0.1", "--port", str(self.port)]
        self.process = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.DEVNULL)
        wait_for(self._answers)

    def stop(self):
        self.process.kill()
        self.process.wait()

    def _answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Stack:
    """The web server and the workers have a folder each, so they share no disk."""

    def __init__(self, folder, postgresql, redis, installation, settings):
        self.postgresql, self.redis, self.port = postgresql, redis, free_port()
        self.address = f"http://127.0.0.1:{self.port}"
        self.settings = {
            "SESTUDIO_SECRET_KEY": secrets.token_hex(32),
            "POSTGRES_PASSWORD": secrets.token_hex(16),
            **settings,
        }
        self.web, self.workers = (
            installation(folder / service, **self._environment(service))
            for service in ("web", "worker")
        )
        self.studio = ExitStack()

    def start_studio(self):
        arguments = [self.local(word) for word in WEB_COMMAND]
        # The installation's command is `python -m MODULE`, and a test's module stands in for both.
        launcher = self.web.command if self.web.runs_gunicorn else [sys.executable, "-m"]
        self.studio.enter_context(self.web.running("Booting worker", *arguments, command=launcher))
        self.start_workers()

    def start_workers(self):
        _, *arguments = SERVICES["worker"]["command"]
        self.machine = self.studio.enter_context(self.workers.running("Waiting for", *arguments))

    def stop_studio(self):
        self.studio.close()

    def local(self, text):
        """With the containers' addresses replaced by those in use here."""
        text = text.replace("postgres:5432", f"127.0.0.1:{self.postgresql.port}")
        text = text.replace("redis:6379", f"127.0.0.1:{self.redis.port}")
        return re.sub(r"[\d.]+:8000", f"127.0.0.1:{self.port}", text)

    def _environment(self, service):
        return self.settings | {
            name: self.local(re.sub(r"\$\{(\w+).*?}", lambda m: self.settings[m[1]], value))
            for name, value in SERVICES[service]["environment"].items()
        }


@contextmanager
def production_stack(folder, installation=Installation, durable=False, **settings):
    """`settings` are those of the .env file. Only a `durable` database waits for the disk."""
    with ExitStack() as running:
        # PostgreSQL's user may be unable to enter `folder`.
        postgresql = PostgreSQL(running.enter_context(tempfile.TemporaryDirectory()), durable)
        redis = Redis(folder)
        for server in (postgresql, redis):
            server.start()
            running.callback(server.stop)
        postgresql.shell(f"createdb -U {postgresql.owner} {postgresql.owner}", folder)
        stack = Stack(folder, postgresql, redis, installation, settings)
        running.callback(stack.stop_studio)
        stack.start_studio()
        yield stack
