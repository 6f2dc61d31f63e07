"""Mutations that close months, and that answer their later differences."""

from datetime import date

import strawberry

from sunwarden.assets import models as assets
from sunwarden.contracts.closing import models, portfolios, statements
from sunwarden.contracts.closing.statements import ClosingWarning
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.closing.types import MonthStatement
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.lazy_types import Plant
from sunwarden_api.graphql.core.model_types import wrap_all
from sunwarden_api.graphql.core.mutations import Payload, mutation
from sunwarden_api.graphql.core.relay import row_of
from sunwarden_api.graphql.core.scalars import check_day


@strawberry.input
class CloseMonthInput:
    """Names a plant's month."""

    plant: strawberry.ID
    """The plant's id. It need not have a contract."""
    month: date
    """Any day of the month."""


@strawberry.input
class ClosePortfolioMonthInput:
    """Names a month of a portfolio's plants."""

    portfolio: strawberry.ID
    """The portfolio's id."""
    month: date
    """Any day of the month."""
    ignores_warnings: bool = False
    """Whether to close the plants that have warnings too. Otherwise they are left open."""


@strawberry.input
class ReviseMonthInput:
    """Names the version to replace, and says why."""

    id: strawberry.ID
    """The id of the month's current statement."""
    reason: str
    """Why the month is revised. Clients can read it."""


@strawberry.input
class KeepMonthInput:
    """Names the version to keep."""

    id: strawberry.ID
    """The id of the month's current statement."""
    note: str = ""
    """Why it is kept. Clients cannot read it."""


@strawberry.type
class MonthStatementPayload(Payload):
    """The result of revising or keeping a month."""

    statement: MonthStatement | None = None
    """The month's current statement."""


@strawberry.type
class CloseMonthPayload(MonthStatementPayload):
    """The result of `closeMonth`."""

    warnings: list[ClosingWarning] = strawberry.field(default_factory=list)
    """What was still unsettled. `Plant.monthDraft` gives the same beforehand."""


@strawberry.type
class ClosePortfolioMonthPayload(Payload):
    """The result of `closePortfolioMonth`."""

    closed_count: int = 0
    """The number of plants whose month this call has closed."""
    left_open: list[Plant] = strawberry.field(default_factory=list)
    """The plants that have warnings, or whose month has not ended or is being analysed."""
    has_more: bool = False
    """Whether plants remain that this call had no time for. Call it again for those."""


@strawberry.type
class ClosingMutations:
    @mutation(Permission.CONFIGURE)
    def close_month(self, info: Info, input: CloseMonthInput) -> CloseMonthPayload:
        """Closes a month, so that its figures stay as they are. A second call changes nothing.

        It is refused if the month has not ended, or is still being analysed.
        """
        plant, author = row_of(input.plant, assets.Plant, "plant"), info.context.actor.name
        check_day(input.month, "month")
        statement, warnings = statements.close_month(plant, input.month, author)
        return CloseMonthPayload(statement=MonthStatement(row=statement), warnings=warnings)

    @mutation(Permission.CONFIGURE)
    def close_portfolio_month(
        self, info: Info, input: ClosePortfolioMonthInput
    ) -> ClosePortfolioMonthPayload:
        """Closes a month at each of a portfolio's plants where that can be done."""
        portfolio = row_of(input.portfolio, assets.Portfolio, "portfolio")
        check_day(input.month, "month")
        author = info.context.actor.name
        done = portfolios.close_all(portfolio, input.month, author, input.ignores_warnings)
        return ClosePortfolioMonthPayload(
            closed_count=done.closed, left_open=wrap_all(done.left_open), has_more=done.has_more
        )

    @mutation(Permission.CONFIGURE)
    def revise_month(self, info: Info, input: ReviseMonthInput) -> MonthStatementPayload:
        """Issues a closed month again by today's data. The earlier versions stay."""
        seen = row_of(input.id, models.MonthStatement, "id")
        revision = statements.revise(seen, info.context.actor.name, input.reason)
        return MonthStatementPayload(statement=MonthStatement(row=revision))

    @mutation(Permission.CONFIGURE)
    def keep_month(self, info: Info, input: KeepMonthInput) -> MonthStatementPayload:
        """Keeps a month as it was issued, in spite of its differences. A new one shows again."""
        seen = row_of(input.id, models.MonthStatement, "id")
        kept = statements.keep(seen, info.context.actor.name, input.note)
        return MonthStatementPayload(statement=MonthStatement(row=kept))
