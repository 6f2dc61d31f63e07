"""The API and the workers without their servers, so that work is done only when it is asked for."""

from typing import Any
from uuid import UUID

from django.test import Client

from sunwarden.analysis.jobs import ANALYSES
from sunwarden.curves.jobs import CURVES
from sunwarden.intake.jobs import IMPORT
from sunwarden.jobs.claims import claim, due_jobs
from sunwarden.jobs.registry import JobKind
from sunwarden.jobs.worker import execute
from sunwarden.performance.jobs import PERFORMANCE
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


def work_off(organization_id: UUID, *kinds: JobKind) -> None:
    """Run the jobs of these kinds that are due: unless told, uploads and all that follows."""
    names = [kind.name for kind in kinds or (IMPORT, *ANALYSES, CURVES, PERFORMANCE)]
    while job := claim(due_jobs().filter(organization=organization_id, kind__in=names)):
        execute(job)
