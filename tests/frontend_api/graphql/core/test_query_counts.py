import pytest
from graphql import get_named_type, is_object_type

from sunwarden.tenants.models import Role
from sunwarden.tenants.tokens import authenticate
from sunwarden_api.graphql.core.context import Context
from sunwarden_api.graphql.core.model_types import TYPES
from sunwarden_api.graphql.schema import schema
from support.database import statements
from support.owner import Client
from support.world import SCHEMA, call, furnish, is_costly, selection

LISTS = [name for name, f in SCHEMA.query_type.fields.items() if "first" in f.args]


def ways_to_types():
    """For each type that a list leads to, the shortest query, with `%s` for its fields."""
    ways, waiting = {}, [("{ %s }", name, SCHEMA.query_type.fields[name]) for name in LISTS]
    waiting += [
        ("{ repairQueue { %s } }", *each) for each in SCHEMA.type_map["RepairQueue"].fields.items()
    ]
    for way, name, field in waiting:
        kind, way = get_named_type(field.type), way % f"{call(name, field)} {{ %s }}"
        if is_object_type(kind) and kind.name not in ways and not is_costly(field):
            ways[kind.name] = way
            waiting += [(way, *each) for each in kind.fields.items() if each[0] != "edges"]
    return ways


def counts(actor):
    found = {}
    for kind, way in ways_to_types().items():
        for name, field in SCHEMA.type_map[kind].fields.items():
            if not is_costly(field):
                query = way % f"{call(name, field)} {selection(field, 1, costly=False)}"
                found[f"{kind}.{name}"] = count(actor, query.replace("first: 5", "first: 20"))
    return found


def count(actor, query):
    with statements() as sent:
        result = schema.execute_sync(query, context_value=Context(actor))
    assert not result.errors, (query, result.errors)
    return len(sent)


@pytest.mark.long
def test_no_field_costs_more_queries_as_its_list_grows(owner, outside, stack):
    token = owner.token(role=Role.OWNER)
    client, actor = Client(stack.port, token), authenticate(token)
    furnish(owner, client, outside, "first")
    few = counts(actor)
    for word in ("second", "third"):
        furnish(owner, client, outside, word)
    many = counts(actor)
    assert {name: (few[name], n) for name, n in many.items() if n > few[name]} == {}
    assert few["Plant.performance"] > few["Plant.name"] > 0
    unlisted = {kind.__name__ for kind in TYPES.values()} - set(ways_to_types())
    assert unlisted == {"Organization", "OrganizationExport"}
