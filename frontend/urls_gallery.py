from django.urls import path

from frontend.views import gallery, manual

urlpatterns = [
    path("gallery/", gallery.index, name="gallery"),
    path("gallery/<slug:name>/", gallery.start, name="start-gallery-study"),
    path("manual/", manual.index, name="manual"),
    path("manual/images/<str:name>", manual.image, name="manual-image"),
    path("manual/<path:name>/", manual.page, name="manual-page"),
]
