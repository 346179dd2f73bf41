from django.urls import path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import SimpleRouter

from sestudio.api import cases, studies, teams

app_name = "api"

router = SimpleRouter()
router.register("teams", teams.Teams, "team")
router.register("networks", cases.Networks, "network")
router.register("measurement-sets", cases.MeasurementSets, "measurement-set")
router.register("studies", studies.Studies, "study")

urlpatterns = [
    *router.urls,
    path("schema/", SpectacularAPIView.as_view(), name="schema"),
    path("docs/", SpectacularSwaggerSplitView.as_view(url_name="api:schema"), name="docs"),
]
