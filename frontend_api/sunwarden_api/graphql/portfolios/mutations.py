"""Mutations of portfolios."""

import strawberry

from sunwarden.assets import models, plant_edits
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.core.mutations import (
    DeleteInput,
    DeletePayload,
    Payload,
    mutation,
)
from sunwarden_api.graphql.core.relay import row_of
from sunwarden_api.graphql.portfolios.types import Portfolio


@strawberry.input
class SavePortfolioInput:
    """A portfolio to create or rename."""

    name: str
    """The portfolio's name, unique in the organization."""
    id: strawberry.ID | None = None
    """The id of the portfolio to rename. Omit it to create one."""


@strawberry.type
class SavePortfolioPayload(Payload):
    """The result of `savePortfolio`."""

    portfolio: Portfolio | None = None
    """The portfolio after the change."""


@strawberry.type
class PortfolioMutations:
    @mutation(Permission.ADMINISTER)
    def save_portfolio(self, input: SavePortfolioInput) -> SavePortfolioPayload:
        """Creates or renames a portfolio."""
        row = models.Portfolio() if input.id is None else row_of(input.id, models.Portfolio, "id")
        plant_edits.name_portfolio(row, input.name)
        return SavePortfolioPayload(portfolio=Portfolio(row=row))

    @mutation(Permission.ADMINISTER)
    def delete_portfolio(self, input: DeleteInput) -> DeletePayload:
        """Deletes a portfolio that has no plants."""
        plant_edits.delete_portfolio(row_of(input.id, models.Portfolio, "id"))
        return DeletePayload(deleted_id=input.id)
