"""The services of docker-compose.yml through every kind of outage. The tests share one stack."""

import http.client
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from urllib.error import HTTPError

import pytest
from redis import Redis

import estimation as se
from estimation.studies.kind import Case
from estimation.studies.registry import run_study
from tests.support.processes import (
    ROOT,
    Api,
    HeldInstallation,
    assert_right_once,
    ends_logged,
    wait_for,
)
from tests.support.production import (
    DOCKERFILE,
    SERVICES,
    WEB_HEALTH_CHECK,
    postgresql_programs,
    production_stack,
)

SETTINGS = {
    "SESTUDIO_BEHIND_TLS": "true",
    "SESTUDIO_ALLOWED_HOSTS": "studio.example.org",
    "SESTUDIO_WORKER_SILENCE": "4",
    "SESTUDIO_MOST_UPLOAD_MB": "1",
}


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    if not postgresql_programs():
        pytest.skip("PostgreSQL is missing: install the package postgresql")
    if not shutil.which("redis-server"):
        pytest.skip("Redis is missing: install the package redis-server")
    with production_stack(tmp_path_factory.mktemp("stack"), HeldInstallation, **SETTINGS) as stack:
        yield stack


@pytest.fixture(scope="module")
def api(stack):
    return Api(stack, stack.web.token())


@pytest.fixture(scope="module")
def case(api):
    return api.simulated_case("ieee118")


@pytest.fixture(scope="module")
def reference(api, case):
    return api.result(api.submit(case))["id"]


@pytest.fixture
def workers(stack, reference):
    stack.workers.hold()
    yield stack.workers
    stack.workers.let_go()


@pytest.fixture
def finish(api, workers, reference):
    def let_go_and_check(*studies):
        workers.let_go()
        assert_right_once(api, workers, studies, reference)

    return let_go_and_check


@pytest.fixture
def blockers(api, case, workers):
    """Studies that keep both workers busy."""
    studies = [api.submit(case, "held") for _ in range(2)]
    workers.taker(2)
    return studies


def ask(stack, path, method="GET", body=None, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", stack.port, timeout=30)
    connection.request(method, path, body, {"Host": "studio.example.org", **headers})
    return connection.getresponse()


def chunked(stack, api, path, pieces, content_type="application/json"):
    headers = {"Authorization": f"Bearer {api.token}", "X-Forwarded-Proto": "https"}
    headers["Content-Type"] = content_type
    answer = ask(stack, f"/api/v1/{path}", "POST", iter(pieces), **headers)
    return answer.status, json.load(answer)


def test_a_chunked_body_is_read_and_held_to_the_same_limits(stack, api):
    status, token = chunked(stack, api, "tokens/", [b'{"read_only"', b': true, "name": "a"}'])
    assert (status, token["read_only"], token["name"]) == (201, True, "a")
    assert chunked(stack, api, "tokens/", [])[0] == 201
    form = "multipart/form-data; boundary=B"
    start = b'--B\r\nContent-Disposition: form-data; name="file"; filename="a.m"\r\n\r\n'
    pieces = [start, se.write_network(se.load_example("ieee14"), "matpower"), b"\r\n--B--\r\n"]
    status, network = chunked(stack, api, "networks/", pieces, form)
    assert (status, network["bus_count"]) == (201, 14)
    status, refusal = chunked(stack, api, "networks/", [start, *[b" " * 10**6] * 3], form)
    assert status == 400
    assert "it is 3.1 MB, and this server's limit is 1 MB" in refusal["detail"]


def test_the_compose_file_follows_its_specification_and_the_image_drops_root():
    schema = ["--builtin-schema", "vendor.compose-spec"]
    command = [sys.executable, "-m", "check_jsonschema", *schema, ROOT / "docker-compose.yml"]
    subprocess.run(command, check=True)
    assert re.findall(r"^USER (.*)", DOCKERFILE, re.MULTILINE)[-1] not in ("0", "root")
    allowed = re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    for sources in re.findall(r"^COPY (.*) \S+$", DOCKERFILE, re.MULTILINE):
        assert all(name in allowed and (ROOT / name).exists() for name in sources.split())


def test_the_health_checks_pass(stack, reference, tmp_path):
    subprocess.run([sys.executable, *map(stack.local, WEB_HEALTH_CHECK[1:])], check=True)
    _, script = SERVICES["worker"]["healthcheck"]["test"]
    for folder, status in ((stack.workers.data, 0), (tmp_path, 1)):
        names = os.environ | {"SESTUDIO_DATA_DIR": str(folder)}
        assert subprocess.call(["sh", "-c", script.replace("$$", "$")], env=names) == status
    _, *check = SERVICES["postgres"]["healthcheck"]["test"]
    stack.postgresql.shell(" ".join(check), tmp_path)
    _, program, *check = SERVICES["redis"]["healthcheck"]["test"]
    subprocess.run([program, "-p", str(stack.redis.port), *check], check=True)
    assert not list(stack.web.folder.parent.rglob("*.sqlite3"))


def test_djangos_deployment_check_is_clean(stack):
    check = ["check", "--deploy", "--fail-level", "DEBUG", "--settings", "sestudio.settings"]
    output = subprocess.check_output(
        [sys.executable, "-m", "django", *check], env=stack.web.environment, text=True
    )
    assert "no issues (0 silenced)" in output


def test_pages_are_served_only_through_tls_and_under_the_servers_own_name(stack):
    assert ask(stack, "/login/").headers["Location"] == "https://studio.example.org/login/"
    secure = {"X-Forwarded-Proto": "https"}
    page = ask(stack, "/login/", **secure)
    assert "Secure" in page.headers["Set-Cookie"]
    assert "max-age=31536000" in page.headers["Strict-Transport-Security"]
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]
    assert ask(stack, "/static/plotly/plotly.min.js", **secure).status == 200
    assert ask(stack, "/login/", Host="other.example.org", **secure).status == 400


def test_a_client_that_sends_too_much_gets_to_read_the_refusal(stack):
    headers = {"X-Forwarded-Proto": "https", "Content-Type": "multipart/form-data; boundary=x"}
    answer = ask(stack, "/api/v1/networks/", "POST", bytes(30_000_000), **headers)
    assert answer.status == 400
    assert "limit is 1 MB" in json.load(answer)["problems"][0]["cause"]


def test_a_study_outlives_its_killed_worker(api, case, workers, finish):
    study = api.submit(case, "held")
    os.kill(workers.taker(1), signal.SIGKILL)
    workers.taker(2)
    finish(study)
    assert f"Study {study} is queued again" in workers.logs()


def test_queued_studies_outlive_a_broker_that_restarts_empty(stack, api, case, blockers, finish):
    queued = [api.submit(case) for _ in range(4)]
    stack.redis.stop()
    stack.redis.start()
    assert not Redis(port=stack.redis.port).llen("sestudio")
    finish(*blockers, *queued)


def test_a_study_submitted_while_the_broker_is_down_runs_later(stack, api, case, finish):
    stack.redis.stop()
    try:
        study = api.submit(case)
    finally:
        stack.redis.start()
    finish(study)


def test_a_message_delivered_twice_runs_its_study_once(stack, api, case, workers, blockers, finish):
    studies = [api.submit(case, "held") for _ in range(3)]
    broker = Redis(port=stack.redis.port)
    messages = broker.lrange("sestudio", 0, -1)
    assert messages
    broker.rpush("sestudio", *messages)
    finish(*blockers, *studies)
    wait_for(lambda: not broker.llen("sestudio"))
    assert workers.attempts() == 5


def test_studies_outlive_a_crash_of_the_database(stack, api, case, blockers, finish):
    queued = api.submit(case)
    stack.postgresql.stop()
    try:
        with pytest.raises(HTTPError, match="503"):
            api.submit(case)
        assert ask(stack, "/healthz").status == 503
    finally:
        stack.postgresql.start()
    finish(*blockers, queued, api.submit(case))


def test_a_cancel_acts_within_two_seconds(api, case, workers):
    study = api.submit(case, "held")
    workers.taker(1)
    api.call(f"studies/{study}/cancel/", {})
    wait_for(lambda: api.status(study) == "cancelled", 2)
    assert ends_logged(workers, study) == ["cancelled"]


def test_a_cancel_says_when_it_waits_on_the_solver(api, case, workers):
    deaf = workers.folder / "deaf"
    deaf.touch()
    try:
        study = api.submit(case, "held")
        workers.taker(1)
        api.call(f"studies/{study}/cancel/", {})
        time.sleep(0.6)  # past a heartbeat, which must not replace the message
        waiting = api.call(f"studies/{study}/")
    finally:
        deaf.unlink()
    assert waiting["status"] == "running"
    assert "Waiting for the solver" in waiting["activity"]
    assert api.result(study)["status"] == "cancelled"


def test_a_quick_estimate_overtakes_a_sweep(api, case, finish):
    sweep = api.submit(case, "monte-carlo", trials=20_000)
    wait_for(lambda: api.call(f"studies/{sweep}/")["progress"])
    finish(api.submit(case))
    assert api.status(sweep) == "running"
    assert api.call(f"studies/{sweep}/cancel/", {})["status"] == "cancelled"


@pytest.mark.exhaustive
def test_work_outlives_the_loss_of_its_machine_and_the_manuals_backup_restores_it(
    stack, api, case, reference, workers, finish, tmp_path
):
    """The two are one test, because starting the studio again is most of what either takes."""
    manual = (ROOT / "docs" / "deployment.md").read_text()
    backup, *restore = re.findall(r"^docker compose exec -T postgres (.*)", manual, re.MULTILINE)
    done, running = api.result(reference), api.submit(case, "held")
    workers.taker(1)
    sweep = api.submit(case, "monte-carlo", trials=600)
    wait_for(lambda: api.call(f"studies/{sweep}/")["progress"])
    os.killpg(stack.machine.pid, signal.SIGKILL)
    assert api.status(sweep) == api.status(running) == "running"
    queued = api.submit(case)
    stack.postgresql.shell(backup, tmp_path)
    later = api.submit(case)

    stack.stop_studio()
    stack.postgresql.shell("\n".join(restore), tmp_path)
    stack.start_studio()
    assert api.result(reference) == done
    finish(running, queued)
    assert later not in str(api.call("studies/"))
    assert "Internal Server Error" not in stack.web.logs()

    network = se.load_example("ieee118")
    alone = run_study("monte-carlo", Case(network, se.simulate(network)), {"trials": 600})
    assert ends_logged(workers, api.result(sweep)["id"]) == ["succeeded"]
    expected = [pytest.approx(row) for row in alone.tables["calibration"].rows()]
    assert api.rows(sweep, "calibration") == expected
