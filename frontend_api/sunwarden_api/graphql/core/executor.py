"""Resolves fields, counts them against the operation's budget, and hides those a role lacks.

The libraries read a field's arguments and wrap its resolver anew for every item of a list. For a
page of plants that took longer than all the rest, so here it is done once for each selection.
A public `SchemaExtension` in its place doubles the CPU time of the overview of 200 plants. This
module needs the libraries' insides, which is why pyproject.toml bounds their versions.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from operator import attrgetter
from typing import Any, NamedTuple

import strawberry
from graphql import (
    GraphQLError,
    GraphQLObjectType,
    GraphQLResolveInfo,
    Undefined,
    get_argument_values,
    get_nullable_type,
    is_leaf_type,
)
from graphql.pyutils import Path
from strawberry.schema.schema import StrawberryGraphQLCoreExecutionContext
from strawberry.schema.schema_converter import GraphQLCoreConverter
from strawberry.types.arguments import convert_arguments

from sunwarden_api.graphql.core import visibility
from sunwarden_api.graphql.core.limits import FIELD_COST


class _Plan(NamedTuple):
    resolve: Callable[[Any], Any]
    # Of the first item. Nothing that is planned reads its path.
    info: "GraphQLResolveInfo[Any]"
    leaf: Any


class _OmittedError(Exception):
    """Leaves a field out of the answer."""


class Executor(StrawberryGraphQLCoreExecutionContext):
    @cached_property
    def _plans(self) -> dict[tuple[GraphQLObjectType, int], _Plan | None]:
        return {}

    def execute_field(
        self, parent_type: GraphQLObjectType, source: Any, details: Any, path: Path, position: Any
    ) -> Any:
        self.context_value.budget.spend(FIELD_COST)
        if (key := (parent_type, id(details[0].node))) not in self._plans:
            refusal = self._refusal(parent_type, details, path)
            self._plans[key] = refusal or self._plan(parent_type, details, path)
        if (plan := self._plans[key]) is None:
            return super().execute_field(parent_type, source, details, path, position)
        try:
            value = plan.resolve(source)
            if plan.leaf and value is not None:
                return self.complete_leaf_value(plan.leaf, value)
            kind = plan.info.return_type
            return self.complete_value(kind, details, plan.info, path, value, position)
        except _OmittedError:
            return Undefined
        except Exception as error:
            self.handle_field_error(error, plan.info.return_type, details, path)
            return None

    def _refusal(self, parent_type: GraphQLObjectType, details: Any, path: Path) -> _Plan | None:
        """Prepare a selection that is hidden from the actor's role. None for any other."""
        context, name = self.context_value, (node := details[0].node).name.value
        if context.actor.is_staff or not (field := parent_type.fields.get(name)):
            return None
        role, error = context.actor.role, None
        if not visibility.may_select(role, parent_type, name):
            error = visibility.refusal(role, parent_type.name, name)
        elif parent_type.name != "Mutation":
            # Arguments that do not fit are refused when the field is resolved.
            with suppress(GraphQLError):
                given = get_argument_values(field, node, self.variable_values)
                error = visibility.refusal_of_arguments(role, field.args, given)
        if not error:
            return None

        def refuse(source: object) -> None:
            raise _OmittedError if context.omits_hidden else error.with_traceback(None)

        info = self.build_resolve_info(field, [each.node for each in details], parent_type, path)
        return _Plan(refuse, info, None)

    def _plan(self, parent_type: GraphQLObjectType, details: Any, path: Path) -> _Plan | None:
        """Prepare a selection. None leaves root fields, guards and bad arguments to Strawberry."""
        field = parent_type.fields.get((node := details[0].node).name.value)
        own = field and field.extensions.get(GraphQLCoreConverter.DEFINITION_BACKREF)
        if not field or not own or own.extensions or path.prev is None:
            return None
        info = self.build_resolve_info(field, [each.node for each in details], parent_type, path)
        leaf = kind if is_leaf_type(kind := get_nullable_type(field.type)) else None
        if not own.base_resolver:
            return _Plan(attrgetter(own.python_name), info, leaf)
        whole = strawberry.Info(_raw_info=info, _field=own)
        try:
            given = get_argument_values(field, node, self.variable_values)
            scalars = whole.schema.schema_converter.scalar_registry
            arguments = convert_arguments(given, own.arguments, scalars, whole.schema.config)
        except Exception:
            return None
        if own.base_resolver.info_parameter:
            arguments["info"] = whole
        return _Plan(partial(own.base_resolver.wrapped_func, **arguments), info, leaf)
