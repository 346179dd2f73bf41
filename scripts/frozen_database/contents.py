"""What goes into the database: one of everything, and every table that a study can store."""

from datetime import UTC, datetime
from typing import Any

import numpy as np

import estimation as se
from estimation.studies.changes.models import CHANGES
from estimation.studies.gallery import GALLERY
from estimation.studies.registry import KINDS
from sestudio.cases import store, tag_maps
from sestudio.cases.choices import Reading
from sestudio.cases.models import StoredMeasurementSet, StoredNetwork
from sestudio.sharing import bin
from sestudio.sharing.models import ShareLink
from sestudio.sharing.studies import add_comment
from sestudio.studies import gallery, queue, runner, what_if
from sestudio.studies.models import Study
from sestudio.teams import accounts, members
from sestudio.teams.models import Membership, Role, Team, Token, User

PASSWORD = "a-frozen-database"
TAG_MAP = b"tag,type,bus,sigma\nV1,vm,1,1%\nV2,vm,2,1%\n"
EXPORT = b"time,V1,V2\n1,1.06,1.045\n2,1.061,1.044\n"


def fill() -> dict[str, str]:
    """Returns the keys that open the database: a password, an API token and a share link."""
    owner, team = _people()
    network = _network(owner, team)
    readings = store.simulate_measurements(owner, network, {"gross_errors": 3, "pmus": [2, 9]})
    tag_map = tag_maps.add(network, store.Upload("tags.csv", TAG_MAP).source)
    export = store.Upload("export.csv", EXPORT)
    store.upload_measurements(owner, network, export, how=Reading(tag_map=tag_map))

    first = queue.submit(owner, "estimate", network, readings, {}, "estimate")
    _submit_estimates(owner, network, readings)
    _submit_other_kinds(owner, network, readings)
    for name in ("bad-meter", "wrong-reactance", "three-areas"):
        gallery.start(owner, team, GALLERY[name])
    change = CHANGES["branch"].model_validate({"kind": "branch", "id": 3, "x_pu": 0.25})
    edited = what_if.change_and_rerun(owner, first, [change])
    Study.objects.filter(pk=edited.pk).update(name="what-if")
    binned = store.add_example(owner, team, "ww6", "Deleted")
    queue.submit(owner, "power-flow", binned, None, {}, "deleted")
    queue.submit(owner, "estimate", network, readings, {"snapshot": 7}, "failed")
    queue.cancel(queue.submit(owner, "power-flow", network, None, {}, "cancelled"))
    while job := queue.claim_next("worker"):
        runner.run(job)
    succeeded = Study.objects.filter(status="succeeded")
    assert set(succeeded.values_list("kind", flat=True)) == set(KINDS)

    queue.submit(owner, "estimate", network, readings, {}, "queued")
    bin.delete(owner, binned)
    add_comment(owner, first, "Three meters are wrong on purpose.")
    token, secret = accounts.create_token(owner)
    Token.objects.filter(pk=token.pk).update(expires_at=datetime(3000, 1, 1, tzinfo=UTC))
    return {
        "password": PASSWORD,
        "token": secret,
        "link": ShareLink.objects.create(study=first).key,
    }


def _people() -> tuple[User, Team]:
    owner = accounts.find_or_create_user("owner")
    owner.set_password(PASSWORD)
    owner.save()
    team = members.create_team(owner, "Planning")
    for role in (Role.EDITOR, Role.VIEWER):
        user = accounts.find_or_create_user(role.value)
        Membership.objects.create(team=team, user=user, role=role)
    members.invite(owner, team, Role.VIEWER, 1)
    return owner, team


def _network(owner: User, team: Team) -> StoredNetwork:
    """IEEE 14, with limits so tight that some rows are marked for each reason."""
    network = se.load_example("ieee14")
    buses = network.buses.replace(vm_min=np.full(14, 1.019))
    branches = network.branches.replace(rating=np.full(20, 0.6))
    file = se.write_network(network.replace(buses=buses, branches=branches), "matpower")
    return store.upload_network(owner, team, store.Upload("grid.m", file), "Grid")


def _submit_estimates(owner: User, network: StoredNetwork, full: StoredMeasurementSet) -> None:
    def uploaded(name: str, rows: Any) -> StoredMeasurementSet:
        text = se.write_measurements(full.load().take(rows), network.load())
        return store.upload_measurements(owner, network, store.Upload(name, text.encode()))

    few = uploaded("few.csv", full.load().buses < 5)
    one = uploaded("one.csv", slice(20, 21))
    for name, readings, options in (
        ("partial", few, {}),
        ("no answer", one, {}),
        ("diverged", full, {"method": "gauss-newton", "max_iterations": 1}),
        ("pseudo-measurements", few, {"pseudo_measurements": "needed"}),
        ("uncertain parameters", full, {"method": "ewls", "parameter_sigma": 0.02}),
    ):
        queue.submit(owner, "estimate", network, readings, options, name)
    queue.submit(owner, "observability", network, few, {}, "observability")
    for example, options in (
        ("breakers", {"method": "multi-area"}),
        ("ieee57", {}),
    ):
        other = store.add_example(owner, network.team, example)
        readings = other.measurement_sets.first() or store.simulate_measurements(owner, other, {})
        queue.submit(owner, "estimate", other, readings, options, example)


def _submit_other_kinds(owner: User, network: StoredNetwork, full: StoredMeasurementSet) -> None:
    studies: dict[str, tuple[str, dict[str, Any]]] = {
        "compare": ("compare", {"methods": ["auto", "dc", "hachtel"], "max_iterations": 20}),
        "diagnose": ("diagnose", {}),
        "placement": ("placement", {"zero_injection": "auto", "backup": True}),
        "placement for accuracy": ("placement", {"goal": "accuracy", "budget": 2}),
        "placement for parameters": ("placement", {"goal": "identifiability"}),
        "impossible placement": ("placement", {"forbidden": [7, 8]}),
        "tracking": ("tracking", {"snapshots": 32, "gross_errors": 2, "dropouts": 1}),
        "divergence": ("divergence", {"loads": [0, 150, 280], "errors": 6, "traced_trial": 2}),
        "line-stress": ("line-stress", {"branches": [3, 7], "steps": 4}),
        "monte-carlo": ("monte-carlo", {"trials": 16, "methods": ["auto", "gauss-newton"]}),
        "pmu-benefit": ("pmu-benefit", {"count": 3}),
        "power-flow": ("power-flow", {}),
    }
    for name, (kind, options) in studies.items():
        measured = KINDS[kind].measurements == "required" or "goal" in options
        queue.submit(owner, kind, network, full if measured else None, options, name)
