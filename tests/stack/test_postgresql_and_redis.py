"""The same commands, with DATABASE_URL and REDIS_URL set."""

import os
import signal

from tests.support.processes import Api, HeldInstallation, wait_for


def test_studies_end_through_a_broker_outage_and_the_loss_of_a_machine(
    tmp_path, postgresql_url, redis
):
    environment = {
        "DATABASE_URL": postgresql_url,
        "REDIS_URL": redis.url,
        "SESTUDIO_WORKER_SILENCE": "3",
    }
    studio = HeldInstallation(tmp_path, **environment)
    # Workers share no disk with the server.
    (tmp_path / "elsewhere").mkdir()
    elsewhere = HeldInstallation(tmp_path / "elsewhere", **environment)

    with studio.serving(workers=0) as server:
        api = Api(server, studio.token())
        case = api.simulated_case("ieee118")
        with elsewhere.working() as machine:
            first = api.result(api.submit(case))
            assert first["summary"]["status"] == "converged"
            assert api.call(f"studies/{first['id']}/tables/buses/")["count"] == 118

            redis.stop()
            unannounced = api.submit(case)
            redis.start()
            assert api.result(unannounced)["summary"] == first["summary"]

            orphan = api.submit(case, "held")
            elsewhere.taker(1)
            os.killpg(machine.pid, signal.SIGKILL)

        wait_for(lambda: api.workers() == 0)
        elsewhere.let_go()
        with elsewhere.working(workers=2):
            assert api.result(orphan)["status"] == "succeeded"
            burst = [api.submit(case) for _ in range(8)]
            assert all(api.result(study)["summary"] == first["summary"] for study in burst)

    assert not list(tmp_path.rglob("*.sqlite3"))
