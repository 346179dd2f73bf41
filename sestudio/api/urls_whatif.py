from django.urls import path

from sestudio.api.tables import AlwaysJson
from sestudio.api.what_if import Differences, NetworkEdits, StudyEdits

urlpatterns = [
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
]
