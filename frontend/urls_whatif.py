from django.urls import path

from frontend.views import what_if

urlpatterns = [
    path("studies/<uuid:pk>/what-if/", what_if.of_study, name="study-what-if"),
    path("networks/<uuid:pk>/what-if/", what_if.of_network, name="network-what-if"),
]
