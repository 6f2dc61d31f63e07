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
from django.db import InterfaceError, OperationalError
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
from strawberry.http.websocket_origin import is_same_origin
from strawberry.schema import BaseSchema
from strawberry.subscriptions import GRAPHQL_TRANSPORT_WS_PROTOCOL
from strawberry.types import ExecutionResult
from strawberry.types.execution import PreExecutionError
from strawberry.types.graphql import OperationType as Allowed

from sunwarden.errors import ForbiddenError, SunwardenError
from sunwarden.tenants.access import Actor
from sunwarden_api.graphql.core.context import Context, in_thread
from sunwarden_api.graphql.core.limits import MAX_SUBSCRIPTIONS
from sunwarden_api.graphql.schema import graphql_error, schema
from sunwarden_api.http.authentication import REQUESTS, Credentials

FORBIDDEN = 4403, "The token no longer holds."
TRY_AGAIN = 1013, "Reconnect with your last cursor."
_OWN_ORIGINS = settings.CSRF_TRUSTED_ORIGINS

logger = logging.getLogger(__name__)


@dataclass
class Session:
    socket: "Socket"
    connection_params: Mapping[str, Any] = field(default_factory=dict)
    credentials: Credentials = field(default_factory=Credentials)

    async def actor(self) -> Actor | None:
        """Authenticate again. None once the token or the session is no longer valid."""
        return await in_thread(self.credentials.actor)


class Socket(GraphQLWSConsumer[Session, None]):
    # The socket must outlive Redis, so only subscriptions use the channel layer.
    channel_layer_alias = "none"

    def __init__(self) -> None:
        super().__init__(
            cast(BaseSchema, _Operations()),
            subscription_protocols=[GRAPHQL_TRANSPORT_WS_PROTOCOL],
            allowed_origins=settings.ALLOWED_ORIGINS,
            max_subscriptions_per_connection=MAX_SUBSCRIPTIONS,
        )

    async def connect(self) -> None:
        self.run_task = asyncio.create_task(self._serve())

    async def _serve(self) -> None:
        try:
            await self.run(self)
        except Exception:
            # Nothing reads its messages any more, so the client would wait for ever.
            logger.exception("A socket failed")
            await self.close(*TRY_AGAIN)

    async def get_context(self, request: Any, response: Any) -> Session:
        return Session(self)

    async def on_ws_connect(self, context: Session) -> dict[str, object]:
        headers = dict(self.get_websocket_headers(self))
        origin = headers.get("origin", "")
        # Listed origins may connect with a token, but not as whoever is signed in.
        if not is_same_origin(origin, headers.get("host")) and origin not in _OWN_ORIGINS:
            headers.pop("cookie", None)
        parameters = {name.lower(): str(value) for name, value in context.connection_params.items()}
        parameters.pop("cookie", None)
        context.credentials = Credentials.of(headers | parameters)
        if not await context.actor():
            raise ConnectionRejectionError
        return {}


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
            yield PreExecutionError(None, [graphql_error(error)])
        except Exception:
            # A stream that ended quietly would pass for one in which nothing happens.
            logger.exception("An operation on a socket failed")
            await self._close(*TRY_AGAIN)

    async def _results(self) -> AsyncGenerator[ExecutionResult, None]:
        stream_context = await self._context()
        await in_thread(REQUESTS.take, stream_context.actor.id)
        # With an error for its event, a subscription is checked, and nothing is resolved.
        trial = await self._execute(GraphQLError("No event yet."), stream_context)
        if trial.errors and not any(error.path for error in trial.errors):
            yield PreExecutionError(None, _raise_database_errors(trial).errors)
            return
        if (events := await self._events(stream_context)) is None:
            yield trial
            return
        async with aclosing(events):
            # A stream of refusals would still tell when each event happens.
            for error in trial.errors or ():
                if isinstance(error.original_error, ForbiddenError):
                    raise error.original_error
            async for event in events:
                context = await self._context()
                stream_context.actor = context.actor
                # None says that nothing has happened, and only has the token checked again.
                if event is not None:
                    yield _raise_database_errors(await self._execute(event, context))

    async def _context(self) -> Context:
        actor = await self.session.actor()
        return Context(actor or await self._close(*FORBIDDEN))

    async def _close(self, code: int, reason: str) -> NoReturn:
        """The disconnection cancels the operation, which must send nothing more."""
        await self.session.socket.close(code, reason)
        while True:
            await asyncio.Event().wait()

    async def _execute(self, event: object, context: Context) -> ExecutionResult:
        arguments = (self.query, self.variables, context, event, self.name, list(Allowed))
        return await in_thread(partial(schema.execute_sync, *arguments))

    async def _events(self, context: Context) -> AsyncGenerator[object, None] | None:
        """Open a subscription's stream of events. None for a query or a mutation."""
        document = parse(self.query)
        operation = get_operation_ast(document, self.name)
        if not operation or operation.operation is not OperationType.SUBSCRIPTION:
            return None
        executor = Executor.build(
            schema._schema, document, None, context, self.variables, self.name
        )
        assert isinstance(executor, Executor)
        events = create_source_event_stream(executor)
        return cast(AsyncGenerator[object, None], await events if isawaitable(events) else events)


def _raise_database_errors(result: ExecutionResult) -> ExecutionResult:
    """Raises a failure of the database, so that the client reconnects and misses no event."""
    for error in result.errors or ():
        if isinstance(error.original_error, OperationalError | InterfaceError):
            raise error.original_error
    return result
