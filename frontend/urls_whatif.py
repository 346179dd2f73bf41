from django.urls import path

from frontend.views import differences, what_if

urlpatterns = [
    path("studies/<uuid:pk>/what-if/", what_if.of_study, name="study-what-if"),
    path("networks/<uuid:pk>/what-if/", what_if.of_network, name="network-what-if"),
    path("studies/differences/", differences.choose, name="choose-studies"),
    path(
        "studies/<uuid:pk>/differences/<uuid:other>/", differences.detail, name="study-differences"
    ),
    path(
        "studies/<uuid:pk>/differences/<uuid:other>/tables/<slug:name>/",
        differences.table,
        name="study-differences-table",
    ),
]
