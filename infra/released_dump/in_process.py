"""The API and the workers without their servers, so that work is done only when it is asked for."""

from typing import Any
from uuid import UUID

from django.test import Client

from sunwarden import tasks
from sunwarden.assets.models import Plant
from sunwarden.tenants.scope import tenant
from sunwarden_api.graphql.schema import schema


class Api:
    def __init__(self, token: str) -> None:
        self._http = Client(headers={"host": "localhost", "authorization": f"Bearer {token}"})

    def query(self, query: str, **variables: object) -> Any:
        answer = self._post("/graphql", {"query": query, "variables": variables}, "json")
        assert "errors" not in answer, answer["errors"]
        return answer["data"]

    def change(self, mutation: str, part: str = "__typename", /, **given: object) -> Any:
        """Returns that `part` of the payload."""
        mutations = schema._schema.mutation_type
        assert mutations
        kind = mutations.fields[mutation].args["input"].type
        query = f"""mutation($input: {kind}) {{
            done: {mutation}(input: $input) {{ errors {{ field message }} part: {part} }} }}"""
        payload = self.query(query, input=given)["done"]
        assert not payload["errors"], payload["errors"]
        return payload["part"]

    def make(self, mutation: str, part: str, /, **given: object) -> str:
        return str(self.change(mutation, f"{part} {{ id }}", **given)["id"])

    def push(self, plant: str, text: str) -> None:
        self._post(f"/plants/{plant}/readings", text, "csv")

    def _post(self, path: str, body: object, form: str) -> Any:
        response = self._http.post(path, body, f"application/{form}")
        assert response.status_code == 200, response.content
        return response.json()


def work_off(organization_id: UUID) -> None:
    """Each plant's next upload, and all that follows from it."""
    with tenant(organization_id):
        plants = list(Plant.objects.all())
    for plant in plants:
        ids = str(organization_id), str(plant.id)
        tasks.import_uploads(*ids)
        while _is_stale(plant):
            tasks.analyze(*ids)
        tasks.rate_performance(*ids)
        tasks.diagnose_curves(*ids)


def _is_stale(plant: Plant) -> bool:
    with tenant(plant.organization_id):
        return plant.stale_marks.exists()
