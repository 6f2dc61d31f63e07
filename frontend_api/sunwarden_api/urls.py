from django.urls import path

from sunwarden_api import intake, links, probes
from sunwarden_api.graphql.view import graphql

urlpatterns = [
    path("", probes.index),
    path("graphql", graphql),
    path("graphql/", graphql),
    path("plants/<str:plant_id>/readings", intake.readings),
    path("plants/<str:plant_id>/imports", intake.imports),
    path("plants/<str:plant_id>/events", intake.events),
    path("a/<str:token>", links.acknowledge),
    path("sms-status/<str:token>", links.sms_status),
    path("healthz", probes.healthz),
    path("readyz", probes.readyz),
]
