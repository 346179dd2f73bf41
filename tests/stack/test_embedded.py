"""`sestudio serve` on SQLite and the embedded broker.

Starting a process takes seconds, so the tests follow one installation through its life.
"""

import os
import shutil
import signal
import socket
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from types import SimpleNamespace

import pytest

from sestudio.cli.main import main
from tests.support.processes import (
    Api,
    HeldInstallation,
    assert_right_once,
    group_is_gone,
    wait_for,
)


def end(studio, process, send, number, study):
    """The exit status, once nothing is left running and the study has been handed back."""
    send(process.pid, number)
    status = process.wait(20)
    wait_for(lambda: group_is_gone(process), 10)
    assert "Traceback" not in process.output()
    with closing(sqlite3.connect(studio.data / "sestudio.sqlite3")) as database:
        query = "SELECT status, lost_attempts FROM studies_study WHERE id = ?"
        assert database.execute(query, [study.replace("-", "")]).fetchone() == ("queued", 0)
    return status


@pytest.fixture(scope="module")
def life(tmp_path_factory):
    """An installation that was killed, started again, backed up and interrupted, all mid-study."""
    studio = HeldInstallation(tmp_path_factory.mktemp("embedded"))
    life = SimpleNamespace(studio=studio)
    with ThreadPoolExecutor() as pool:
        token = pool.submit(studio.token)  # which races the server for the fresh data folder
        with studio.serving() as server:
            life.token, life.key = token.result(), (studio.data / "secret_key").read_text()
            api = Api(server, life.token)
            life.case = api.simulated_case()
            life.done = api.result(api.submit(life.case))
            life.running = api.submit(life.case, "held")
            studio.taker(1)
            life.queued = api.submit(life.case)
            life.killed = end(studio, server, os.kill, signal.SIGKILL, life.running)
    with studio.serving() as server:
        studio.taker(2)
        assert studio.run("backup", "copy").returncode == 0
        life.later = Api(server, life.token).submit(life.case)
        life.interrupted = end(studio, server, os.killpg, signal.SIGINT, life.running)
    return life


@pytest.fixture(scope="module")
def restored(life):
    """Its backup, with the web server and the worker started apart."""
    studio = life.studio
    shutil.move(studio.data, studio.folder / "aside")
    shutil.copytree(studio.folder / "copy", studio.data)
    # The backup is a day old, so that its running study need not wait out its worker's silence.
    with closing(sqlite3.connect(studio.data / "sestudio.sqlite3")) as database, database:
        database.execute("UPDATE studies_study SET heartbeat_at = date(heartbeat_at, '-1 day')")
    studio.let_go()
    with studio.working() as worker, studio.serving(workers=0) as server:
        api = Api(server, life.token)
        api.result(life.running)
        api.result(life.queued)
        yield SimpleNamespace(api=api, worker=worker)


def test_a_study_outlasts_a_kill_and_ctrl_c_and_no_process_does(life):
    assert (life.killed, life.interrupted) == (-signal.SIGKILL, 0)


def test_a_backup_taken_while_it_serves_restores_results_and_unfinished_studies(life, restored):
    api, key = restored.api, life.studio.data / "secret_key"
    assert api.result(life.done["id"]) == life.done
    assert_right_once(api, life.studio, [life.running, life.queued], life.done["id"])
    assert life.later not in str(api.call("studies/"))
    assert (key.read_text(), key.stat().st_mode & 0o077) == (life.key, 0)


@pytest.mark.exhaustive
def test_a_study_that_keeps_killing_its_worker_fails_and_the_next_runs_until_sigterm(
    life, restored
):
    studio, api = life.studio, restored.api
    studio.hold()
    study = api.submit(life.case, "held")
    for attempt in (1, 2, 3):
        os.kill(studio.taker(attempt), signal.SIGKILL)
    assert "died 3 times" in api.result(study)["error"]

    study = api.submit(life.case, "held")
    studio.taker(4)
    api.call(f"studies/{study}/cancel/", {})
    assert api.result(study)["status"] == "cancelled"

    study = api.submit(life.case, "held")
    studio.taker(5)
    assert end(studio, restored.worker, os.kill, signal.SIGTERM, study) == 0


def test_a_port_in_use_is_explained(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["serve", "--port", str(taken.getsockname()[1])]) == 2
    assert "choose another with --host or --port" in capsys.readouterr().err
