"""The schema, and what every operation passes through."""

import logging
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from uuid import uuid4

import strawberry
from graphql import (
    ExecutionResult,
    GraphQLError,
    GraphQLSyntaxError,
    get_operation_ast,
)
from strawberry.extensions import MaxTokensLimiter, SchemaExtension, ValidationCache
from strawberry.schema.config import StrawberryConfig
from strawberry.types import ExecutionContext
from strawberry.types.graphql import OperationType

from sunwarden.errors import InputError, SunwardenError, TooCostlyError
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.core.descriptions import describe
from sunwarden_api.graphql.core.executor import Executor
from sunwarden_api.graphql.core.limits import MAX_TOKENS, check_size
from sunwarden_api.graphql.core.mutations import error_field
from sunwarden_api.graphql.core.scalars import SCALARS
from sunwarden_api.graphql.core.visibility import describe_listed
from sunwarden_api.graphql.mutation import Mutation
from sunwarden_api.graphql.query import Query
from sunwarden_api.graphql.subscription import Subscription

MAX_ERRORS, MAX_CACHED_LENGTH = 20, 4000
# How graphql-core reports that `MaxTokensLimiter` stopped the parser.
_TOO_LONG = "Document contains more than"
_TAKES_CREDENTIALS = re.compile(r"(create|update)Connection")

logger = logging.getLogger(__name__)


def graphql_error(error: SunwardenError) -> GraphQLError:
    return GraphQLError(str(error), extensions={"code": error.code, "field": error_field(error)})


def _mask(error: GraphQLError) -> None:
    """Give a user's error its code and field, and hide the details of an internal one."""
    cause = error.original_error
    if isinstance(cause, SunwardenError):
        error.extensions = graphql_error(cause).extensions
    elif isinstance(error, GraphQLSyntaxError) and error.description.startswith(_TOO_LONG):
        error.message = f"The document has over {MAX_TOKENS:,} tokens. Ask for less at a time."
        error.extensions = {"code": TooCostlyError.code}
    elif cause is None or isinstance(cause, GraphQLError) or (error.nodes and not error.path):
        error.extensions = error.extensions or {"code": "invalid"}
    else:
        reference = uuid4().hex[:12]
        logger.error("Resolving %s failed (%s)", error.path, reference, exc_info=cause)
        error.message = "Internal error."
        error.extensions = {"code": "internal", "reference": reference}


def _hide_values(error: GraphQLError) -> None:
    """The parser and the validators quote what they refuse, which may be a credential."""
    if (error.extensions or {}).get("code") == "invalid":
        error.message = (
            "The request does not fit the schema. It may hold credentials, so it is not quoted."
        )


class _ShortValidationCache(ValidationCache):
    """Caches the validation of short documents only, as the cache keeps whole documents."""

    def on_validate(self) -> Iterator[None]:
        if len(self.execution_context.query or "") <= MAX_CACHED_LENGTH:
            # Comparing deeply nested documents can overflow. They are validated as usual.
            with suppress(RecursionError):
                next(super().on_validate())
        yield


class _InTenant(SchemaExtension):
    """An operation is one transaction of its actor's tenant, and a query sees one moment."""

    def on_execute(self) -> Iterator[None]:
        execution = self.execution_context
        actor, only_reads = (
            execution.context.actor,
            execution.operation_type is not OperationType.MUTATION,
        )
        assert execution.graphql_document
        try:
            if only_reads:
                actor.require(Permission.READ)
            if execution.operation_type is OperationType.SUBSCRIPTION and execution.context.is_http:
                raise InputError("A subscription needs a WebSocket, with `graphql-transport-ws`.")
            if operation := get_operation_ast(execution.graphql_document, execution.operation_name):
                check_size(execution.graphql_document, operation, execution.variables or {})
        except SunwardenError as error:
            execution.result = ExecutionResult(None, [graphql_error(error)])
            yield
            return
        with actor.tenant(snapshot=only_reads):
            yield


class _Schema(strawberry.Schema):
    def process_errors(
        self, errors: list[GraphQLError], execution_context: ExecutionContext | None = None
    ) -> None:
        del errors[MAX_ERRORS:]
        query = execution_context and execution_context.query
        for error in errors:
            _mask(error)
            if not error.path and _TAKES_CREDENTIALS.search(query or ""):
                _hide_values(error)


schema = _Schema(
    Query,
    Mutation,
    Subscription,
    extensions=[lambda: MaxTokensLimiter(MAX_TOKENS), _ShortValidationCache, _InTenant],
    execution_context_class=Executor,
    config=StrawberryConfig(scalar_map=SCALARS),
)
GRAPHQL_TYPES: dict[str, Any] = schema._schema.type_map
describe(GRAPHQL_TYPES)
describe_listed(GRAPHQL_TYPES)
