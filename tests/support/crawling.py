"""Collects all that a member can reach, through the API and through the console's links."""

import base64
import io
import json
import re
import zipfile
from html import unescape
from urllib.parse import parse_qs, urldefrag, urljoin, urlsplit

from graphql import get_named_type, is_abstract_type, is_leaf_type
from pypdf import PdfReader

from sunwarden.utils.ids import split_id
from sunwarden_api.graphql.core.context import Context
from sunwarden_api.graphql.core.visibility import may_select
from sunwarden_api.graphql.schema import schema
from support.world import SCHEMA, call

FIELDS_PER_QUERY = 12
# They take an input of their own, or an id.
_NEED_INPUT = {"node", "study", "inspectFile", "libraryModules"}


def open_fields(role, kind, skipped=(), above=()):
    """A selection for each field that the role may read. One ends where an id leads on."""
    for name, field in kind.fields.items():
        of = get_named_type(field.type)
        if not may_select(role, kind, name) or name in {"edges", *skipped} or of in above:
            continue
        if kind is SCHEMA.query_type and name in _NEED_INPUT:
            continue
        head = call(name, field).replace("first: 5", "first: 50")
        if is_leaf_type(of):
            yield head
        elif is_abstract_type(of) or ("id" in of.fields and may_select(role, of, "id")):
            yield f"{head} {{ __typename id }}"
        else:
            below = " ".join(open_fields(role, of, skipped, (*above, kind)))
            yield f"{head} {{ __typename {below} }}"


def crawl_api(actor, skipped=()):
    """The text of every object that is reached, by its type and id. Files are opened."""
    texts, waiting = {}, [("Query", None)]

    def visit(value):
        if isinstance(value, dict):
            if "id" in value and "__typename" in value and split_id(value["id"]):
                waiting.append((value["__typename"], value["id"]))
            if "base64" in value:
                value["base64"] = text_of_file(base64.b64decode(value["base64"]))
            value = list(value.values())
        for each in value if isinstance(value, list) else ():
            visit(each)

    while waiting:
        kind, id = key = waiting.pop()
        if key in texts:
            continue
        texts[key] = ""
        fields = list(open_fields(actor.role, SCHEMA.type_map[kind], skipped))
        for start in range(0, len(fields), FIELDS_PER_QUERY):
            query = f"{{ {' '.join(fields[start : start + FIELDS_PER_QUERY])} }}"
            query = f'{{ node(id: "{id}") {{ ... on {kind} {query} }} }}' if id else query
            result = schema.execute_sync(query, None, Context(actor))
            assert not result.errors, (key, result.errors)
            assert not id or result.data["node"], f"A field leads to {id}, which is hidden."
            visit(result.data)
            texts[key] += json.dumps(result.data, ensure_ascii=False)
    return texts


def crawl_pages(visitor, *more):
    """The text of every page that links lead to, by its address. None may be refused."""
    texts, seen, waiting = {}, set(), [(path, None) for path in ("/", *more)]
    while waiting:
        address, linked_from = waiting.pop()
        parts = urlsplit(address)
        # Days and periods go on for ever.
        if (key := (parts.path, *sorted(parse_qs(parts.query)))) in seen:
            continue
        seen.add(key)
        answer = visitor.get(address)
        assert answer.status_code == 200, (address, linked_from)
        if "html" not in answer.headers["Content-Type"]:
            texts[address] = text_of_file(answer.content)
            continue
        texts[address] = unescape(answer.text)
        for link in re.findall(r'<(?:a [^>]*?href|img [^>]*?src)="([/?][^"]*)"', answer.text):
            waiting.append((urldefrag(urljoin(answer.url.path, unescape(link))).url, address))
    return texts


def text_of_file(content):
    if content.startswith(b"%PDF"):
        return "\n".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages)
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return "\n".join(text_of_file(archive.read(name)) for name in archive.namelist())
    return content.decode(errors="ignore")
