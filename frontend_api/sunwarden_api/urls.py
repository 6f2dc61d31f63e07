from django.urls import path

from sunwarden_api import probes
from sunwarden_api.graphql.view import graphql

urlpatterns = [
    path("", probes.index),
    path("graphql", graphql),
    path("graphql/", graphql),
    path("healthz", probes.healthz),
    path("readyz", probes.readyz),
]
