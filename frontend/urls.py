from django.contrib.auth.views import LogoutView
from django.urls import include, path

from frontend.views import accounts, corrections, home, measurement_sets, networks, studies, trials

network_routes = [
    path("", networks.detail, name="network"),
    path("file/", networks.file, name="network-file"),
    path("export/workbook/", networks.export, {"format": "workbook"}, name="network-workbook"),
    path("export/matpower/", networks.export, {"format": "matpower"}, name="network-matpower"),
    path("tables/<slug:name>/", networks.table, name="network-table"),
    path("measurements/upload/", measurement_sets.upload, name="upload-measurements"),
    path("measurements/simulate/", measurement_sets.simulate, name="simulate-measurements"),
    path("studies/new/", studies.new, name="new-study"),
]

measurement_set_routes = [
    path("", measurement_sets.detail, name="measurement-set"),
    path("file/", measurement_sets.file, name="measurement-set-file"),
    path("table/", measurement_sets.table, name="measurement-set-table"),
]

study_routes = [
    path("", studies.detail, name="study"),
    path("progress/", studies.progress, name="study-progress"),
    path("simulate/", studies.simulate, name="simulate-study"),
    path("cancel/", studies.cancel, name="cancel-study"),
    path("corrections/", corrections.save, name="correct-study"),
    path("trials/", trials.estimate, name="study-trials"),
    path("tables/<slug:name>/", studies.table, name="study-table"),
]

urlpatterns = [
    path("", home.overview, name="home"),
    path("login/", accounts.Login.as_view(), name="login"),
    path("logout/", LogoutView.as_view(), name="logout"),
    path("welcome/<str:key>/", accounts.welcome, name="welcome"),
    path("networks/", networks.index, name="networks"),
    path("networks/new/", networks.upload, name="upload-network"),
    path("networks/template/", networks.template, name="network-template"),
    path("networks/example/", networks.add_example, name="add-example"),
    path("networks/<uuid:pk>/", include(network_routes)),
    path("measurement-sets/<uuid:pk>/", include(measurement_set_routes)),
    path("studies/", studies.index, name="studies"),
    path("studies/<uuid:pk>/", include(study_routes)),
]
