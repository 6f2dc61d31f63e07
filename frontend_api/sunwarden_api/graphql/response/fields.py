"""The response times of a plant and of a contract."""

from typing import Any
from uuid import UUID

import strawberry

from sunwarden.contracts.coverage import covered_days
from sunwarden.contracts.response import figures, models
from sunwarden_api.graphql.core.fields import field
from sunwarden_api.graphql.core.model_types import ModelType
from sunwarden_api.graphql.performance.types import FirstDay, LastDay, day_range
from sunwarden_api.graphql.response.figures import ResponseFigures
from sunwarden_api.graphql.response.terms import ResponseTerms


@strawberry.type
class PlantResponseFields(ModelType):
    """A plant's response times."""

    @field()
    def response_times(
        self, first_day: FirstDay = None, last_day: LastDay = None
    ) -> ResponseFigures:
        """The responses to the alarms that were raised on those days, under any contract."""
        own = self.load(figures.response_figures_of, *day_range(first_day, last_day))
        return ResponseFigures(of=own, plants={self.row.id: self.row})


@strawberry.type
class ContractResponseFields(ModelType):
    """A contract's response times."""

    @field()
    def response_terms(self) -> ResponseTerms | None:
        """The response times that it guarantees, if any."""
        stored = self.batch(_terms).get(self.row.id)
        return ResponseTerms.of(stored.spec) if stored else None

    @field(costly=True)
    def response_times(
        self, first_day: FirstDay = None, last_day: LastDay = None
    ) -> ResponseFigures:
        """The responses to the alarms that were raised at its plants on those days."""
        days = day_range(first_day, last_day)
        plants = list(covered_days(self.row, *days))
        own = figures.contract_figures_of(self.row.id, plants, *days)
        return ResponseFigures(of=own, plants={plant.id: plant for plant in plants})


def _terms(contracts: list[Any]) -> dict[UUID, models.ResponseTerms]:
    stored = models.ResponseTerms.objects.filter(contract__in=contracts)
    return {each.contract_id: each for each in stored}
