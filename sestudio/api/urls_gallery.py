from django.urls import path

from sestudio.api import gallery

urlpatterns = [
    path("gallery/", gallery.listing, name="gallery"),
    path("gallery/<slug:name>/", gallery.Gallery.as_view({"post": "start"}), name="gallery-start"),
]
