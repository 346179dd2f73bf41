"""`sestudio serve` on SQLite and the embedded broker."""

import os
import shutil
import signal
import socket
from concurrent.futures import ThreadPoolExecutor

from tests.support.processes import (
    Api,
    HeldInstallation,
    Installation,
    assert_right_once,
    group_is_gone,
    wait_for,
)


def test_a_study_outlasts_ctrl_c_sigterm_and_a_kill_and_no_process_does(tmp_path):
    studio = HeldInstallation(tmp_path)
    token = studio.token()
    key = (studio.data / "secret_key").read_text()
    endings = [
        (os.killpg, signal.SIGINT, 0),
        (os.kill, signal.SIGTERM, 0),
        (os.kill, signal.SIGKILL, -signal.SIGKILL),
    ]
    for attempt, (send, number, exit_status) in enumerate(endings, 1):
        with studio.serving() as server:
            if attempt == 1:
                api = Api(server, token)
                case = api.simulated_case()
                study = api.submit(case, "held")
            studio.taker(attempt)
            send(server.pid, number)
            assert server.wait(20) == exit_status
            wait_for(lambda: group_is_gone(server), 10)
            assert "Traceback" not in server.output()

    studio.let_go()
    with studio.serving() as server:
        api = Api(server, token)
        assert_right_once(api, studio, [study], api.result(api.submit(case))["id"])
    assert (studio.data / "secret_key").read_text() == key
    assert (studio.data / "secret_key").stat().st_mode & 0o077 == 0


def test_a_dead_worker_is_replaced_and_a_study_that_keeps_killing_it_fails(tmp_path):
    studio = HeldInstallation(tmp_path)
    with studio.serving() as server:
        api = Api(server, studio.token())
        case = api.simulated_case()
        study = api.submit(case, "held")
        for attempt in (1, 2, 3):
            os.kill(studio.taker(attempt), signal.SIGKILL)
        assert "died 3 times" in api.result(study)["error"]

        study = api.submit(case, "held")
        studio.taker(4)
        api.call(f"studies/{study}/cancel/", {})
        assert api.result(study)["status"] == "cancelled"
        assert api.result(api.submit(case))["summary"]["status"] == "converged"


def test_a_backup_taken_while_it_serves_restores_results_and_unfinished_studies(tmp_path):
    studio = HeldInstallation(tmp_path, SESTUDIO_WORKER_SILENCE="2")
    token = studio.token()
    with studio.serving() as server:
        api = Api(server, token)
        case = api.simulated_case()
        done = api.result(api.submit(case))
        running = api.submit(case, "held")
        studio.taker(1)
        queued = api.submit(case)
        assert studio.run("backup", "copy").returncode == 0
        later = api.submit(case)
    key = (studio.data / "secret_key").read_text()
    shutil.rmtree(studio.data)

    shutil.copytree(tmp_path / "copy", studio.data)
    studio.let_go()
    with studio.serving() as server:
        api = Api(server, token)
        assert api.result(done["id"]) == done
        assert_right_once(api, studio, [running, queued], done["id"])
        assert later not in str(api.call("studies/"))
    assert (studio.data / "secret_key").read_text() == key


def test_commands_may_start_together_on_a_fresh_data_folder(tmp_path):
    studio = Installation(tmp_path)
    with ThreadPoolExecutor() as pool:
        token = pool.submit(studio.token)
        with studio.working(), studio.serving(workers=0) as server:
            api = Api(server, token.result())
            assert api.result(api.submit(api.simulated_case()))["status"] == "succeeded"


def test_a_port_in_use_is_explained(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = Installation(tmp_path).run("serve", "--port", taken.getsockname()[1])
    assert done.returncode == 2
    assert "choose another with --host or --port" in done.stderr
