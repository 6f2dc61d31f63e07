"""Mutations of portfolios."""

import strawberry

from sunwarden.assets import models, plant_edits
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.core.fields import described
from sunwarden_api.graphql.core.mutations import (
    DeleteInput,
    DeletePayload,
    Payload,
    mutation,
)
from sunwarden_api.graphql.core.relay import row_of
from sunwarden_api.graphql.portfolios.types import Portfolio


@strawberry.input(description="Without `id` it is created.")
class SavePortfolioInput:
    name: str = described("Unique in the organization.")
    id: strawberry.ID | None = described("The one to rename.", None)


@strawberry.type(description="The answer to `savePortfolio`.")
class SavePortfolioPayload(Payload):
    portfolio: Portfolio | None = described("As it is now.", None)


@strawberry.type
class PortfolioMutations:
    @mutation("Creates or renames a portfolio.", Permission.ADMINISTER)
    def save_portfolio(self, input: SavePortfolioInput) -> SavePortfolioPayload:
        row = models.Portfolio() if input.id is None else row_of(input.id, models.Portfolio, "id")
        plant_edits.name_portfolio(row, input.name)
        return SavePortfolioPayload(portfolio=Portfolio(row=row))

    @mutation("Removes a portfolio that has no plants.", Permission.ADMINISTER)
    def delete_portfolio(self, input: DeleteInput) -> DeletePayload:
        plant_edits.delete_portfolio(row_of(input.id, models.Portfolio, "id"))
        return DeletePayload(deleted_id=input.id)
