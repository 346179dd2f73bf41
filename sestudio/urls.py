from django.urls import include, path

from sestudio.web.health import healthz

urlpatterns = [
    path("healthz", healthz, name="healthz"),
    path("api/v1/", include("sestudio.api.urls")),
    path("", include("frontend.urls")),
]

handler404 = "sestudio.api.problems.not_found"
