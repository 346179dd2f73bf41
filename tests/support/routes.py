"""Every route of the studio, and a valid request for each with the least role that may make it."""

from dataclasses import dataclass, field
from types import SimpleNamespace

import pytest
from django.urls import URLResolver, get_resolver, reverse

from estimation.measurements.plan import MeterPlan
from estimation.studies.registry import KINDS
from frontend.forms.options import OptionsForm
from sestudio.cases import store, tag_maps
from sestudio.sharing import bin, studies
from sestudio.sharing.exporting import export_case
from sestudio.sharing.models import ShareLink
from sestudio.studies import queue
from sestudio.teams import accounts, members
from sestudio.teams.models import Membership, Role
from sestudio.web.downloads import measurements_download
from tests.support.studio import as_file

ROLES = ("owner", "editor", "viewer", "outsider", "anonymous")

# The statuses that the roles get, in that order. None is success, and 401 a page's "log in".
PUBLIC = (None, None, None, None, None)
ANYONE = (None, None, None, None, 401)
VIEWER = (None, None, None, 404, 401)
EDITOR = (None, None, 403, 404, 401)
OWNER = (None, 403, 403, 404, 401)
PRIVATE = (None, 404, 404, 404, 401)
CLOSED = (404, 404, 404, 404, 404)
# A form's list of teams holds only those that the user may add to.
EDITOR_BY_FORM = (None, None, "invalid", "invalid", 401)

TAG_MAP = b"tag,type,bus,sigma\nV1,vm,1,1%"
EXPORT = b"time,V1\n1,1.06"
CHANGES = [{"kind": "branch", "id": 3, "x_pu": 0.25}]
PASSWORD = "three-phase-fault"


def routes(patterns=None, namespace="", parameters=()):
    """The name of each route, and those of its parameters."""
    for entry in get_resolver().url_patterns if patterns is None else patterns:
        own = (*parameters, *entry.pattern.regex.groupindex)
        if isinstance(entry, URLResolver):
            inner = f"{entry.namespace}:" if entry.namespace else namespace
            yield from routes(entry.url_patterns, inner, own)
        else:
            yield namespace + entry.name, own


@dataclass
class Call:
    """A `body` value of bytes is sent as a file."""

    method: str
    name: str
    expected: tuple
    arguments: tuple
    body: dict = field(default_factory=dict)

    def __str__(self):
        return f"{self.method} {self.name}"

    @property
    def is_api(self):
        return self.name.startswith("api:")

    @property
    def stores_nothing(self):
        return "preview" in self.name or "template" in self.name

    @property
    def address(self):
        return reverse(self.name, args=self.arguments)

    def send(self, client, **changes):
        body = self.body | changes
        files = {name: as_file(name, item) for name, item in body.items() if type(item) is bytes}
        send = getattr(client, self.method.lower())
        if self.is_api and not files and self.method != "GET":
            return send(self.address, body, content_type="application/json")
        return send(self.address, body | files)


@pytest.fixture
def world(team, owner, editor, viewer, outsider, study, placement, diagnosis, simulation, case14):
    """The team has one of everything. `spare` is an empty team that everyone may add to."""
    network, readings = study.network, study.measurement_set
    spare, empty = (members.create_team(owner, name) for name in ("Spare", "Empty"))
    for user, role in ((editor, Role.EDITOR), (viewer, Role.VIEWER)):
        Membership.objects.create(team=empty, user=user, role=role)
    for user in (editor, viewer, outsider):
        Membership.objects.create(team=spare, user=user, role=Role.EDITOR)
    Membership.objects.create(team=team, user=accounts.find_or_create_user("kim"), role=Role.VIEWER)
    for user in (owner, editor, viewer, outsider):
        user.set_password(PASSWORD)
        user.save()
    invitation, key = members.invite(owner, team, Role.VIEWER, 1)
    with export_case(store.add_example(owner, team, "ww6")) as file:
        case_file = file.read()
    return SimpleNamespace(
        team=team.pk,
        spare=spare.pk,
        empty=empty.pk,
        network=network.pk,
        readings=readings.pk,
        study=study.pk,
        placement=placement.pk,
        diagnosis=diagnosis.pk,
        simulation=simulation.pk,
        queued=queue.submit(owner, "power-flow", network, None, {}).pk,
        entry=bin.delete(owner, queue.submit(owner, "power-flow", network, None, {})).pk,
        comment=studies.add_comment(owner, study, "Check bus 9.").pk,
        token=accounts.create_token(owner)[0].pk,
        link=ShareLink.objects.create(study=study).key,
        invitation=invitation.pk,
        key=key,
        reset=tuple(accounts.reset_path(accounts.existing_user("kim")).split("/")[2:4]),
        tag_map=tag_maps.add(network, store.Upload("tags.csv", TAG_MAP).source).pk,
        case14=case14,
        case_file=case_file,
        scada=measurements_download(readings).content,
    )


def _listing(calls, prefix=""):
    def add(expected, methods, names, /, *arguments, **body):
        for name in names.split():
            for method in methods.split():
                sent = {} if method == "GET" else body
                calls.append(Call(method, prefix + name, expected, arguments, sent))

    return add


def page_calls(w):
    calls = []
    add = _listing(calls)
    add(PUBLIC, "GET", "healthz")
    add(PUBLIC, "GET POST", "login", username="owner", password=PASSWORD)
    add(ANYONE, "POST", "logout")
    add(CLOSED, "GET POST", "welcome", accounts.welcome_key())
    add(CLOSED, "GET POST", "sign-up")
    new = {"password": "a-long-new-secret", "again": "a-long-new-secret"}
    add(PUBLIC, "GET POST", "reset-password", *w.reset)
    add(PUBLIC, "GET POST", "invitation", w.key, username="new", **new)
    add(PUBLIC, "GET", "shared", w.link)
    add(PUBLIC, "GET", "shared-table", w.link, "buses")

    add(ANYONE, "GET", "home networks studies account bin upload-network import-case")
    add(ANYONE, "GET", "network-template")
    add(ANYONE, "POST", "change-password", current=PASSWORD, **new)
    add(ANYONE, "POST", "create-token", name="cron", days=7)
    add(PRIVATE, "POST", "revoke-token", w.token)

    add(ANYONE, "GET POST", "teams", name="New")
    add(VIEWER, "GET", "team", w.team)
    add(OWNER, "POST", "rename-team", w.team, name="New")
    add(OWNER, "POST", "delete-team", w.empty)
    add(OWNER, "POST", "set-role remove-member", w.team, username="kim", role="owner")
    add(OWNER, "POST", "invite", w.team, role="owner", days=7)
    add(PRIVATE, "POST", "revoke-invitation", w.invitation)

    add(EDITOR_BY_FORM, "POST", "upload-network", team=w.team, file=w.case14)
    add(EDITOR_BY_FORM, "POST", "import-case", team=w.team, file=w.case_file)
    add(EDITOR, "POST", "add-example", team=w.team, example="ww6")
    add(VIEWER, "GET", "network network-file network-workbook network-matpower", w.network)
    add(VIEWER, "GET", "network-history network-changes export-case transfer-case", w.network)
    add(VIEWER, "GET", "network-table", w.network, "buses")
    add(VIEWER, "POST", "copy-case", w.network, team=w.spare)
    add(OWNER, "POST", "move-case", w.network, team=w.spare)
    add(EDITOR, "POST", "network-history", w.network, file=w.case14)
    add(EDITOR, "GET POST", "delete-network", w.network)
    add(EDITOR, "GET POST", "upload-measurements", w.network, file=w.scada)
    add(EDITOR, "POST", "preview-measurements", w.network, file=w.scada)
    add(VIEWER, "GET", "measurement-template tag-maps", w.network)
    add(EDITOR, "POST", "tag-maps", w.network, file=TAG_MAP)
    add(VIEWER, "POST", "tag-map-template", w.network, file=EXPORT)
    add(VIEWER, "GET", "tag-map-file", w.tag_map)
    add(EDITOR, "POST", "delete-tag-map", w.tag_map)
    add(EDITOR, "GET POST", "simulate-measurements", w.network, **_defaults(w, "simulate"))
    add(EDITOR, "GET POST", "new-study", w.network, **_defaults(w, "estimate"))

    add(VIEWER, "GET", "measurement-set measurement-set-file measurement-set-table", w.readings)
    add(VIEWER, "GET", "measurement-set-history measurement-set-changes", w.readings)
    add(EDITOR, "POST", "measurement-set-history", w.readings, file=w.scada)
    add(EDITOR, "GET POST", "delete-measurement-set", w.readings)

    add(VIEWER, "GET", "study study-progress", w.study)
    add(VIEWER, "GET", "study-table", w.study, "buses")
    add(EDITOR, "POST", "cancel-study share-study", w.queued)
    add(EDITOR, "POST", "unshare-study", w.study)
    add(EDITOR, "POST", "correct-study", w.diagnosis, **{"error-1": 1})
    add(EDITOR, "POST", "study-trials", w.simulation, trial=1)
    add(EDITOR, "POST", "simulate-study", w.placement)
    add(EDITOR, "POST", "comment-on-study", w.study, text="Agreed.")
    add(OWNER, "POST", "delete-comment", w.comment)
    add(EDITOR, "GET POST", "delete-study", w.study)
    add(EDITOR, "POST", "restore", w.entry)
    add(OWNER, "GET POST", "purge", w.entry)

    add(ANYONE, "GET", "gallery")
    add(ANYONE, "POST", "start-gallery-study", "pmu-placement")
    add(PUBLIC, "GET", "manual")
    add(PUBLIC, "GET", "manual-page", "methods/robust")
    add(PUBLIC, "GET", "manual-image", "estimate.png")
    add(VIEWER, "GET", "study-report study-workbook study-reproduction", w.study)
    add(PUBLIC, "GET", "shared-report shared-workbook shared-reproduction", w.link)
    add(EDITOR, "GET POST", "study-what-if", w.study, change="branch-2", x_pu=0.25)
    add(EDITOR, "GET POST", "network-what-if", w.network, change="branch-2", x_pu=0.25)
    add(ANYONE, "GET", "choose-studies")
    add(VIEWER, "GET", "network-bus", w.network, 4)
    add(VIEWER, "GET", "study-bus", w.study, 4)
    add(PUBLIC, "GET", "shared-bus", w.link, 4)
    add(VIEWER, "GET", "study-differences", w.study, w.diagnosis)
    add(VIEWER, "GET", "study-differences-table", w.study, w.diagnosis, "measurements")
    return calls


def _defaults(w, form):
    """What a browser posts from an options form that was left as it is."""
    options = MeterPlan if form == "simulate" else KINDS[form].options
    fields = {field.name: field.value() for field in OptionsForm(options)}
    posted = {name: value for name, value in fields.items() if value is not None}
    return posted if form == "simulate" else posted | {"measurement_set": w.readings}


def api_calls(w):
    calls = []
    add = _listing(calls, "api:")
    add(PUBLIC, "GET", "schema docs")
    add(PUBLIC, "GET", "shared-detail", w.link)
    add(PUBLIC, "GET", "shared-table", w.link, "buses")

    add(ANYONE, "GET", "account kinds examples network-template invitation-list bin-list")
    add(ANYONE, "GET", "network-list measurement-set-list study-list comment-list")
    add(ANYONE, "POST", "password", old_password=PASSWORD, new_password="a-long-new-secret")
    add(ANYONE, "GET POST", "token-list team-list", name="New")
    add(PRIVATE, "DELETE", "token-detail", w.token)

    add(VIEWER, "GET", "team-detail team-members", w.team)
    add(OWNER, "PUT", "team-detail", w.team, name="New")
    add(OWNER, "DELETE", "team-detail", w.empty)
    add(OWNER, "PUT DELETE", "team-member", w.team, "kim", role="owner")
    add(OWNER, "POST", "invitation-list", team=w.team, role="owner")
    add(PRIVATE, "DELETE", "invitation-detail", w.invitation)
    add(ANYONE, "POST", "invitation-accept", key=w.key)

    add(EDITOR, "POST", "network-list", team=w.team, parent=w.network, file=w.case14)
    add(EDITOR, "POST", "network-example", team=w.team, example="ww6")
    add(EDITOR, "POST", "network-import-case", team=w.team, file=w.case_file)
    add(VIEWER, "GET", "network-export-workbook network-export-matpower", w.network)
    add(VIEWER, "GET", "network-export-case", w.network)
    add(VIEWER, "GET", "network-table", w.network, "buses")
    add(VIEWER, "POST", "network-copy", w.network, team=w.spare)
    add(OWNER, "POST", "network-move", w.network, team=w.spare)
    for noun, pk in (("network", w.network), ("measurement-set", w.readings)):
        for part in ("detail", "file", "versions", "changes", "dependents"):
            add(VIEWER, "GET", f"{noun}-{part}", pk)
        add(EDITOR, "DELETE", f"{noun}-detail", pk)

    case = {"team": w.team, "network": w.network}
    tagged = {"tag_map": w.tag_map, "file": EXPORT}
    add(EDITOR, "POST", "measurement-set-list", **case, parent=w.readings, **tagged)
    add(EDITOR, "POST", "measurement-set-preview", network=w.network, **tagged)
    add(VIEWER, "GET", "network-measurement-template", w.network)
    add(ANYONE, "GET", "tag-map-list")
    add(ANYONE, "POST", "tag-map-template", file=EXPORT)
    add(EDITOR, "POST", "tag-map-list", network=w.network, file=TAG_MAP)
    add(VIEWER, "GET", "tag-map-detail tag-map-file", w.tag_map)
    add(EDITOR, "DELETE", "tag-map-detail", w.tag_map)
    add(EDITOR, "POST", "measurement-set-simulate", **case)
    add(VIEWER, "GET", "measurement-set-table", w.readings)

    add(EDITOR, "POST", "study-list", **case, measurement_set=w.readings, kind="estimate")
    add(VIEWER, "GET", "study-detail", w.study)
    add(VIEWER, "GET", "study-table", w.study, "buses")
    add(EDITOR, "DELETE", "study-detail", w.study)
    add(EDITOR, "GET PUT DELETE", "study-link", w.study)
    add(EDITOR, "POST", "study-cancel", w.queued)
    add(EDITOR, "POST", "study-corrections", w.diagnosis)
    add(EDITOR, "POST", "study-trials", w.simulation, trial=1)
    add(EDITOR, "POST", "study-simulate", w.placement)
    add(EDITOR, "POST", "comment-list", study=w.study, text="Agreed.")
    add(VIEWER, "GET", "comment-detail", w.comment)
    add(OWNER, "DELETE", "comment-detail", w.comment)
    add(VIEWER, "GET", "bin-detail", w.entry)
    add(EDITOR, "POST", "bin-restore", w.entry)
    add(OWNER, "DELETE", "bin-detail", w.entry)

    add(ANYONE, "GET", "gallery")
    add(EDITOR, "POST", "gallery-start", "pmu-placement", team=w.team)
    for role, noun, key in ((VIEWER, "study", w.study), (PUBLIC, "shared", w.link)):
        add(role, "GET", f"{noun}-export-report {noun}-export-workbook {noun}-figures", key)
        add(role, "GET", f"{noun}-figure", key, "convergence")
    add(EDITOR, "POST", "study-what-if", w.study, changes=CHANGES)
    add(
        EDITOR,
        "POST",
        "network-what-if",
        w.network,
        changes=CHANGES,
        measurement_set=w.readings,
    )
    add(VIEWER, "GET", "study-differences", w.study, w.diagnosis)
    add(VIEWER, "GET", "study-differences-table", w.study, w.diagnosis, "measurements")
    return calls
