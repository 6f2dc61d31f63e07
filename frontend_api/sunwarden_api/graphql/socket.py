"""Serves GraphQL over a WebSocket.

Resolvers use the database and so cannot run on the event loop. Each result, be it a query's or a
subscription's event, is therefore an ordinary execution in a thread, in its tenant's transaction.
"""

import asyncio
import logging
from collections.abc import AsyncGenerator, Mapping
from contextlib import aclosing
from dataclasses import dataclass, field
from functools import partial
from inspect import isawaitable
from typing import Any, NoReturn, cast

from django.conf import settings
from graphql import (
    Executor,
    GraphQLError,
    OperationType,
    create_source_event_stream,
    get_operation_ast,
    parse,
)
from strawberry.channels import GraphQLWSConsumer
from strawberry.exceptions import ConnectionRejectionError
from strawberry.schema import BaseSchema
from strawberry.subscriptions import GRAPHQL_TRANSPORT_WS_PROTOCOL
from strawberry.types import ExecutionResult
from strawberry.types.execution import PreExecutionError
from strawberry.types.graphql import OperationType as Allowed

from sunwarden.errors import SunwardenError
from sunwarden.tenants.tokens import authenticate
from sunwarden_api.authentication import bearer_token
from sunwarden_api.graphql.context import Context, in_thread
from sunwarden_api.graphql.schema import schema

FORBIDDEN, TRY_AGAIN = 4403, 1013

logger = logging.getLogger(__name__)


@dataclass
class Session:
    socket: "Socket"
    connection_params: Mapping[str, Any] = field(default_factory=dict)
    token: str = ""

    async def context(self) -> Context | None:
        """None once the token no longer holds."""
        actor = await in_thread(authenticate, self.token)
        return Context(actor) if actor else None


class Socket(GraphQLWSConsumer[Session, None]):
    # The socket must outlive Redis, so only subscriptions use the channel layer.
    channel_layer_alias = "none"

    def __init__(self) -> None:
        super().__init__(
            cast(BaseSchema, _Operations()),
            subscription_protocols=[GRAPHQL_TRANSPORT_WS_PROTOCOL],
            allowed_origins=settings.ALLOWED_ORIGINS,
        )

    async def get_context(self, request: Any, response: Any) -> Session:
        return Session(self)

    async def on_ws_connect(self, context: Session) -> dict[str, object]:
        given = {**self.get_websocket_headers(self), **_lowered(context.connection_params)}
        context.token = bearer_token(str(given.get("authorization", "")))
        if not await context.context():
            raise ConnectionRejectionError
        return {}


def _lowered(parameters: Mapping[str, Any]) -> dict[str, Any]:
    return {name.lower(): value for name, value in parameters.items()}


class _Operations:
    """What Strawberry's protocol handler needs of a schema."""

    process_errors = schema.process_errors

    async def stream(
        self,
        query: str,
        variable_values: dict[str, Any] | None,
        context_value: Session,
        root_value: None,
        operation_name: str | None,
    ) -> AsyncGenerator[ExecutionResult, None]:
        return _Operation(context_value, query, variable_values, operation_name).results()


@dataclass
class _Operation:
    session: Session
    query: str
    variables: dict[str, Any] | None
    name: str | None

    async def results(self) -> AsyncGenerator[ExecutionResult, None]:
        try:
            async with aclosing(self._results()) as results:
                async for result in results:
                    yield result
        except SunwardenError as error:
            extensions = {"code": error.code, "field": error.field}
            yield PreExecutionError(None, [GraphQLError(str(error), extensions=extensions)])
        except Exception:
            # A stream that ended quietly would pass for one in which nothing happens.
            logger.exception("An operation on a socket failed")
            await self._close(TRY_AGAIN, "Reconnect with your last cursor.")

    async def _results(self) -> AsyncGenerator[ExecutionResult, None]:
        # With an error for its event, a subscription is checked, and nothing is resolved.
        trial = await self._execute(GraphQLError("No event yet."))
        if trial.errors and not any(error.path for error in trial.errors):
            yield PreExecutionError(None, trial.errors)
            return
        if (events := await self._events()) is None:
            yield trial
            return
        async with aclosing(events):
            async for event in events:
                # None says that nothing has happened, and it is time to check the token again.
                if event is None:
                    await self._context()
                else:
                    yield await self._execute(event)

    async def _context(self) -> Context:
        return await self.session.context() or await self._close(
            FORBIDDEN, "The token no longer holds."
        )

    async def _close(self, code: int, reason: str) -> NoReturn:
        """The disconnection cancels the operation, which must send nothing more."""
        await self.session.socket.close(code, reason)
        while True:
            await asyncio.Event().wait()

    async def _execute(self, event: object) -> ExecutionResult:
        given = (self.query, self.variables, await self._context(), event, self.name, list(Allowed))
        return await in_thread(partial(schema.execute_sync, *given))

    async def _events(self) -> AsyncGenerator[object, None] | None:
        """None for a query or a mutation."""
        document = parse(self.query)
        operation = get_operation_ast(document, self.name)
        if not operation or operation.operation is not OperationType.SUBSCRIPTION:
            return None
        context = await self._context()
        executor = Executor.build(
            schema._schema, document, None, context, self.variables, self.name
        )
        assert isinstance(executor, Executor)
        events = create_source_event_stream(executor)
        return cast(AsyncGenerator[object, None], await events if isawaitable(events) else events)
