from django.urls import path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import SimpleRouter

from sestudio.api import (
    accounts,
    catalogue,
    gallery,
    measurement_sets,
    networks,
    sharing,
    studies,
    tag_maps,
    teams,
)
from sestudio.api.differences import Differences
from sestudio.api.tables import AlwaysJson
from sestudio.api.what_if import NetworkEdits, StudyEdits

app_name = "api"

router = SimpleRouter()
router.register("teams", teams.Teams, "team")
router.register("networks", networks.Networks, "network")
router.register("measurement-sets", measurement_sets.MeasurementSets, "measurement-set")
router.register("tag-maps", tag_maps.TagMaps, "tag-map")
router.register("studies", studies.Studies, "study")
router.register("invitations", teams.Invitations, "invitation")
router.register("tokens", accounts.Tokens, "token")
router.register("comments", sharing.Comments, "comment")
router.register("shared", sharing.Shared, "shared")
router.register("bin", sharing.Bin, "bin")

urlpatterns = [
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
    path("gallery/", gallery.Gallery.as_view({"get": "list"}), name="gallery"),
    path("gallery/<slug:name>/", gallery.Gallery.as_view({"post": "start"}), name="gallery-start"),
    path("kinds/", catalogue.Kinds.as_view({"get": "list"}), name="kinds"),
    path("examples/", catalogue.Examples.as_view({"get": "list"}), name="examples"),
    path("schema/", SpectacularAPIView.as_view(), name="schema"),
    path("docs/", SpectacularSwaggerSplitView.as_view(url_name="api:schema"), name="docs"),
]
