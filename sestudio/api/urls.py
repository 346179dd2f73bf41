from django.urls import include, path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import SimpleRouter

from sestudio.api import accounts, cases, catalogue, measurement_files, sharing, studies, teams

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
    path("", include("sestudio.api.urls_whatif")),
    path("", include("sestudio.api.urls_export")),
    path("", include("sestudio.api.urls_diagram")),
    path("", include("sestudio.api.urls_gallery")),
    *router.urls,
    path("account/", accounts.Account.as_view({"get": "show"}), name="account"),
    path(
        "account/password/", accounts.Account.as_view({"post": "change_password"}), name="password"
    ),
    path("kinds/", catalogue.kinds, name="kinds"),
    path("examples/", catalogue.examples, name="examples"),
    path("schema/", SpectacularAPIView.as_view(), name="schema"),
    path("docs/", SpectacularSwaggerSplitView.as_view(url_name="api:schema"), name="docs"),
]
