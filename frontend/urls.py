from django.contrib.auth.views import LogoutView
from django.urls import URLPattern, include, path

from frontend.views import (
    accounts,
    bin,
    buses,
    corrections,
    differences,
    exports,
    gallery,
    history,
    home,
    manual,
    measurement_sets,
    measurement_upload,
    networks,
    shared_study,
    sharing,
    studies,
    tag_maps,
    teams,
    transfers,
    trials,
    what_if,
)
from sestudio.cases.models import StoredMeasurementSet, StoredNetwork
from sestudio.studies.models import Study


def _case_routes(model: type, noun: str) -> list[URLPattern]:
    return [
        path("history/", history.versions, {"model": model}, name=f"{noun}-history"),
        path("changes/", history.changes, {"model": model}, name=f"{noun}-changes"),
        path("delete/", bin.delete, {"model": model}, name=f"delete-{noun}"),
    ]


network_routes = [
    path("", networks.detail, name="network"),
    path("file/", networks.file, name="network-file"),
    path("export/workbook/", networks.export, {"format": "workbook"}, name="network-workbook"),
    path("export/matpower/", networks.export, {"format": "matpower"}, name="network-matpower"),
    path("export/case/", transfers.export, name="export-case"),
    path("transfer/", transfers.choose, name="transfer-case"),
    path("copy/", transfers.copy, name="copy-case"),
    path("move/", transfers.move, name="move-case"),
    *_case_routes(StoredNetwork, "network"),
    path("tables/<slug:name>/", networks.table, name="network-table"),
    path("buses/<slug:bus>/", buses.of_network, name="network-bus"),
    path("measurements/upload/", measurement_upload.upload, name="upload-measurements"),
    path("measurements/preview/", measurement_upload.preview, name="preview-measurements"),
    path("measurements/template/", measurement_upload.template, name="measurement-template"),
    path("tag-maps/", tag_maps.index, name="tag-maps"),
    path("tag-maps/template/", tag_maps.template, name="tag-map-template"),
    path("measurements/simulate/", measurement_sets.simulate, name="simulate-measurements"),
    path("studies/new/", studies.new, name="new-study"),
    path("what-if/", what_if.of_network, name="network-what-if"),
]

measurement_set_routes = [
    path("", measurement_sets.detail, name="measurement-set"),
    path("file/", measurement_sets.file, name="measurement-set-file"),
    path("table/", measurement_sets.table, name="measurement-set-table"),
    *_case_routes(StoredMeasurementSet, "measurement-set"),
]

study_routes = [
    path("", studies.detail, name="study"),
    path("progress/", studies.progress, name="study-progress"),
    path("simulate/", studies.simulate, name="simulate-study"),
    path("cancel/", studies.cancel, name="cancel-study"),
    path("corrections/", corrections.save, name="correct-study"),
    path("trials/", trials.estimate, name="study-trials"),
    path("tables/<slug:name>/", studies.table, name="study-table"),
    path("buses/<slug:bus>/", buses.of_study, name="study-bus"),
    path("export/report/", exports.report, name="study-report"),
    path("export/workbook/", exports.workbook, name="study-workbook"),
    path("reproduction/", exports.reproduction, name="study-reproduction"),
    path("what-if/", what_if.of_study, name="study-what-if"),
    path("differences/<uuid:other>/", differences.detail, name="study-differences"),
    path(
        "differences/<uuid:other>/tables/<slug:name>/",
        differences.table,
        name="study-differences-table",
    ),
    path("share/", sharing.share, name="share-study"),
    path("unshare/", sharing.unshare, name="unshare-study"),
    path("comments/", sharing.comment, name="comment-on-study"),
    path("delete/", bin.delete, {"model": Study}, name="delete-study"),
]

shared_routes = [
    path("", shared_study.detail, name="shared"),
    path("tables/<slug:name>/", shared_study.table, name="shared-table"),
    path("buses/<slug:bus>/", buses.of_shared, name="shared-bus"),
    path("export/report/", shared_study.report, name="shared-report"),
    path("export/workbook/", shared_study.workbook, name="shared-workbook"),
    path("reproduction/", shared_study.reproduction, name="shared-reproduction"),
]

team_routes = [
    path("", teams.detail, name="team"),
    path("rename/", teams.rename, name="rename-team"),
    path("delete/", teams.delete, name="delete-team"),
    path("role/", teams.set_role, name="set-role"),
    path("remove-member/", teams.remove, name="remove-member"),
    path("invite/", teams.invite, name="invite"),
]

urlpatterns = [
    path("", home.overview, name="home"),
    path("gallery/", gallery.index, name="gallery"),
    path("gallery/<slug:name>/", gallery.start, name="start-gallery-study"),
    path("manual/", manual.index, name="manual"),
    path("manual/images/<str:name>", manual.image, name="manual-image"),
    path("manual/<path:name>/", manual.page, name="manual-page"),
    path("login/", accounts.Login.as_view(), name="login"),
    path("logout/", LogoutView.as_view(), name="logout"),
    path("welcome/<str:key>/", accounts.welcome, name="welcome"),
    path("sign-up/", accounts.sign_up, name="sign-up"),
    path("reset-password/<uidb64>/<token>/", accounts.Reset.as_view(), name="reset-password"),
    path("account/", accounts.account, name="account"),
    path("account/password/", accounts.change_password, name="change-password"),
    path("account/tokens/", accounts.create_token, name="create-token"),
    path("account/tokens/<uuid:pk>/revoke/", accounts.revoke_token, name="revoke-token"),
    path("teams/", teams.index, name="teams"),
    path("teams/<uuid:pk>/", include(team_routes)),
    path("join/<slug:key>/", accounts.join, name="invitation"),
    path("invitations/<uuid:pk>/revoke/", teams.revoke, name="revoke-invitation"),
    path("shared/<slug:key>/", include(shared_routes)),
    path("comments/<uuid:pk>/delete/", sharing.delete_comment, name="delete-comment"),
    path("bin/", bin.index, name="bin"),
    path("bin/<uuid:pk>/restore/", bin.restore, name="restore"),
    path("bin/<uuid:pk>/purge/", bin.purge, name="purge"),
    path("networks/import/", transfers.import_file, name="import-case"),
    path("networks/", networks.index, name="networks"),
    path("networks/new/", networks.upload, name="upload-network"),
    path("networks/template/", networks.template, name="network-template"),
    path("networks/example/", networks.add_example, name="add-example"),
    path("networks/<uuid:pk>/", include(network_routes)),
    path("measurement-sets/<uuid:pk>/", include(measurement_set_routes)),
    path("tag-maps/<uuid:pk>/file/", tag_maps.file, name="tag-map-file"),
    path("tag-maps/<uuid:pk>/delete/", tag_maps.delete, name="delete-tag-map"),
    path("studies/", studies.index, name="studies"),
    path("studies/differences/", differences.choose, name="choose-studies"),
    path("studies/<uuid:pk>/", include(study_routes)),
]
