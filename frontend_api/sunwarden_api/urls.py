from django.urls import path

from sunwarden_api import intake, probes
from sunwarden_api.graphql.view import graphql

urlpatterns = [
    path("", probes.index),
    path("graphql", graphql),
    path("graphql/", graphql),
    path("plants/<str:plant_id>/readings", intake.readings),
    path("plants/<str:plant_id>/imports", intake.imports),
    path("plants/<str:plant_id>/events", intake.events),
    path("healthz", probes.healthz),
    path("readyz", probes.readyz),
]
