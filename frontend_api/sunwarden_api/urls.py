from django.urls import include, path

from sunwarden_api import downloads, intake, links
from sunwarden_api.graphql.view import graphql

urlpatterns = [
    path("", include("sunwarden_api.console.urls")),
    path("graphql", graphql),
    path("graphql/", graphql),
    path("plants/<str:plant_id>/readings", intake.readings),
    path("plants/<str:plant_id>/imports", intake.imports),
    path("plants/<str:plant_id>/events", intake.events),
    path("exports/<str:export_id>", downloads.export),
    path("a/<str:token>", links.acknowledge),
    path("sms-status/<str:token>", links.sms_status),
]

handler404 = "sunwarden_api.console.refusals.no_such_page"
handler500 = "sunwarden_api.console.refusals.our_fault"
