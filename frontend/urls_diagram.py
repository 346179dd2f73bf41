from django.urls import path

from frontend.views import buses

urlpatterns = [
    path("networks/<uuid:pk>/buses/<slug:bus>/", buses.of_network, name="network-bus"),
    path("studies/<uuid:pk>/buses/<slug:bus>/", buses.of_study, name="study-bus"),
    path("shared/<slug:key>/buses/<slug:bus>/", buses.of_shared, name="shared-bus"),
]
