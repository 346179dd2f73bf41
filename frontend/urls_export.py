from django.urls import path

from frontend.views import exports, shared

urlpatterns = [
    path("studies/<uuid:pk>/export/report/", exports.report, name="study-report"),
    path("studies/<uuid:pk>/export/workbook/", exports.workbook, name="study-workbook"),
    path("studies/<uuid:pk>/reproduction/", exports.reproduction, name="study-reproduction"),
    path("shared/<slug:key>/export/report/", shared.report, name="shared-report"),
    path("shared/<slug:key>/export/workbook/", shared.workbook, name="shared-workbook"),
    path("shared/<slug:key>/reproduction/", shared.reproduction, name="shared-reproduction"),
]
