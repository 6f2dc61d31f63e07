"""All routes of the web server."""

from django.urls import include, path

from sunwarden_api.graphql.view import graphql
from sunwarden_api.http import batches, downloads, intake, links, photos

urlpatterns = [
    path("", include("sunwarden_api.console.urls")),
    path("graphql", graphql),
    path("graphql/", graphql),
    path("readings", batches.readings),
    path("plants/<str:plant_id>/readings", intake.readings),
    path("plants/<str:plant_id>/imports", intake.imports),
    path("plants/<str:plant_id>/events", intake.events),
    path("exports/<str:export_id>", downloads.export),
    path("work-orders/<str:order_id>/photos", photos.add),
    path("photos/<str:photo_id>", photos.photo, {"is_small": False}, "photo_file"),
    path("photos/<str:photo_id>/thumbnail", photos.photo, {"is_small": True}, "photo_thumbnail"),
    path("a/<str:token>", links.acknowledge),
    path("sms-status/<str:token>", links.sms_status),
]

handler404 = "sunwarden_api.console.error_pages.no_such_page"
handler500 = "sunwarden_api.console.error_pages.server_error"
