"""What one operation may ask for. docs/api.md states each figure."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from graphql import (
    DocumentNode,
    FieldNode,
    FragmentDefinitionNode,
    FragmentSpreadNode,
    InlineFragmentNode,
    OperationDefinitionNode,
    SelectionSetNode,
    value_from_ast_untyped,
)

from sunwarden.errors import TooCostlyError

DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE = 100, 1000
MAX_DEPTH, MAX_ALIASES, MAX_TOKENS, MAX_ITEMS = 20, 100, 5000, 200_000
MAX_SUBSCRIPTIONS = 20
# Points. A value in a series is one.
MAX_COST, FIELD_COST, READING_DAY_COST, COSTLY_FIELD_COST = 2_500_000, 10, 1000, 5000
REPORT_COST, REPORT_PLANT_COST = 50_000, 1000
STATEMENT_PLANT_COST = 20


@dataclass
class CostBudget:
    """The points that an operation may still spend. Lists and series pay as they are resolved."""

    left: float = MAX_COST

    def spend(self, points: float) -> None:
        self.left -= points
        if self.left < 0:
            raise TooCostlyError(
                f"The operation costs over {MAX_COST:,} points. Ask for less at a time."
            )


class _Size(NamedTuple):
    """A selection that has `own_pages` is a connection's, so its items count for each of a page."""

    depth: int = 0
    aliases: int = 0
    items: int = 0
    own_pages: int = 0


def check_size(
    document: DocumentNode, operation: OperationDefinitionNode, variables: dict[str, Any]
) -> None:
    """Refuse a valid operation that is too large, before anything is resolved."""
    size = _SizeCounter(document, operation, variables).of(operation.selection_set)
    for figure, limit, what in (
        (size.depth, MAX_DEPTH, "levels"),
        (size.aliases, MAX_ALIASES, "aliases"),
        (size.items, MAX_ITEMS, "items in its pages, which a smaller `first` would lower"),
    ):
        if figure > limit:
            raise TooCostlyError(f"The operation has {figure:,} {what}. The limit is {limit:,}.")


class _SizeCounter:
    def __init__(
        self, document: DocumentNode, operation: OperationDefinitionNode, variables: dict[str, Any]
    ) -> None:
        self._fragments = {
            node.name.value: node.selection_set
            for node in document.definitions
            if isinstance(node, FragmentDefinitionNode)
        }
        defaults = {
            node.variable.name.value: value_from_ast_untyped(node.default_value)
            for node in operation.variable_definitions or ()
            if node.default_value
        }
        self._variables = defaults | variables
        # A fragment is measured once, however often it is spread.
        self._known: dict[int, _Size] = {}

    def of(self, selections: SelectionSetNode) -> _Size:
        if id(selections) not in self._known:
            depths, *counts = zip(*map(self._of_one, selections.selections), strict=True)
            self._known[id(selections)] = _Size(max(depths), *map(sum, counts))
        return self._known[id(selections)]

    def _of_one(self, node: object) -> _Size:
        if isinstance(node, FragmentSpreadNode):
            return self.of(self._fragments[node.name.value])
        if isinstance(node, InlineFragmentNode):
            return self.of(node.selection_set)
        assert isinstance(node, FieldNode)
        below = self.of(node.selection_set) if node.selection_set else _Size()
        name, aliases = node.name.value, below.aliases + (node.alias is not None)
        # Tools nest their introspection deeply, and the library limits that itself.
        depth = 1 if name.startswith("__") else below.depth + 1
        if name in ("edges", "nodes"):
            return _Size(depth, aliases, below.items + 1, 1)
        return _Size(depth, aliases, below.items * (self._page(node) if below.own_pages else 1))

    def _page(self, node: FieldNode) -> int:
        arguments = (
            argument for argument in node.arguments or () if argument.name.value == "first"
        )
        size = next((value_from_ast_untyped(a.value, self._variables) for a in arguments), None)
        return (
            int(min(max(size, 0), MAX_PAGE_SIZE))
            if isinstance(size, int | float)
            else DEFAULT_PAGE_SIZE
        )
