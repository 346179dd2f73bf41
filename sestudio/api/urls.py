from django.urls import include, path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import SimpleRouter

from sestudio.api import (
    accounts,
    cases,
    catalogue,
    gallery,
    measurement_files,
    sharing,
    studies,
    teams,
)
from sestudio.api.tables import AlwaysJson
from sestudio.api.what_if import Differences, NetworkEdits, StudyEdits

app_name = "api"

router = SimpleRouter()
router.register("teams", teams.Teams, "team")
router.register("networks", cases.Networks, "network")
router.register("measurement-sets", cases.MeasurementSets, "measurement-set")
router.register("tag-maps", measurement_files.TagMaps, "tag-map")
router.register("studies", studies.Studies, "study")
router.register("invitations", teams.Invitations, "invitation")
router.register("tokens", accounts.Tokens, "token")
router.register("comments", sharing.Comments, "comment")
router.register("shared", sharing.Shared, "shared")
router.register("bin", sharing.Bin, "bin")

urlpatterns = [
    path("", include("sestudio.api.urls_diagram")),
    *router.urls,
    path("account/", accounts.Account.as_view({"get": "show"}), name="account"),
    path(
        "account/password/", accounts.Account.as_view({"post": "change_password"}), name="password"
    ),
    path(
        "networks/<uuid:pk>/what-if/",
        NetworkEdits.as_view({"post": "what_if"}),
        name="network-what-if",
    ),
    path(
        "studies/<uuid:pk>/what-if/", StudyEdits.as_view({"post": "what_if"}), name="study-what-if"
    ),
    path(
        "studies/<uuid:pk>/differences/<uuid:other>/",
        Differences.as_view({"get": "show"}),
        name="study-differences",
    ),
    path(
        "studies/<uuid:pk>/differences/<uuid:other>/tables/<slug:name>/",
        Differences.as_view({"get": "table"}, content_negotiation_class=AlwaysJson),
        name="study-differences-table",
    ),
    path("gallery/", gallery.listing, name="gallery"),
    path("gallery/<slug:name>/", gallery.Gallery.as_view({"post": "start"}), name="gallery-start"),
    path("kinds/", catalogue.kinds, name="kinds"),
    path("examples/", catalogue.examples, name="examples"),
    path("schema/", SpectacularAPIView.as_view(), name="schema"),
    path("docs/", SpectacularSwaggerSplitView.as_view(url_name="api:schema"), name="docs"),
]
