"""`manage.py schema`: writes the GraphQL schema from the code, unless that breaks a release."""

import os
import sys
import tempfile
from pathlib import Path

from graphql import build_schema, find_breaking_changes, lexicographic_sort_schema, print_schema

from sunwarden.db.setup import set_up_django

ROOT = Path(__file__).resolve().parent.parent
COMMITTED = ROOT / "frontend_api" / "schema.graphql"
# A release copies the committed schema here.
RELEASED = ROOT / "tests" / "released" / "schema.graphql"


def current() -> str:
    from sunwarden_api.graphql.schema import schema

    # Sorting copies the types, which only plain ones survive.
    as_text = build_schema(print_schema(schema._schema))
    return print_schema(lexicographic_sort_schema(as_text)) + "\n"


def breaking_changes(old: str, new: str) -> list[str]:
    return [c.description for c in find_breaking_changes(build_schema(old), build_schema(new))]


def main() -> int:
    with tempfile.TemporaryDirectory() as home:
        os.environ["SUNWARDEN_HOME"] = home
        set_up_django()
        text = current()
    if breaks := breaking_changes(RELEASED.read_text("utf-8"), text):
        print("This would break released clients:", *breaks, sep="\n  ", file=sys.stderr)
        return 1
    COMMITTED.write_text(text, "utf-8")
    return 0


if __name__ == "__main__":
    sys.exit(main())
