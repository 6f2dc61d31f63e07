"""`manage.py messages`: brings the reports' translations up to date, and compiles them.

It adds the source's new messages to each catalogue, drops the unused, and lists what is left to do.
"""

import io
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from string import Formatter

from babel.messages import Catalog, extract, mofile, pofile

from sunwarden.db.setup import set_up_django

SOURCE = Path(__file__).resolve().parent.parent / "platform" / "sunwarden"
KEYWORDS = extract.DEFAULT_KEYWORDS | {"gettext_noop": None}


def catalogues() -> list[Path]:
    return sorted(SOURCE.glob("reports/locale/*/LC_MESSAGES/django.po"))


def template() -> Catalog:
    """Collect the marked messages, the failure modes' names, and the weather services' credits."""
    from sunwarden.reports.names import built_in_modes
    from sunwarden.weather.sources import SERVICES

    found = Catalog()
    for path in sorted(SOURCE.rglob("*.py")):
        if b"django.utils.translation" in (code := path.read_bytes()):
            for _, id, _, context in extract.extract("python", io.BytesIO(code), KEYWORDS):
                found.add(id, context=context)
    for text in (*built_in_modes(), *(service.credit for service in SERVICES.values())):
        found.add(text)
    return found


def read(path: Path) -> Catalog:
    return pofile.read_po(io.BytesIO(path.read_bytes()), abort_invalid=True)


def compiled(catalogue: Catalog) -> bytes:
    mofile.write_mo(content := io.BytesIO(), catalogue)
    return content.getvalue()


def problems(catalogue: Catalog, wanted: Catalog) -> Iterator[str]:
    """Yield each message that lacks its translation, has other placeholders, or is unused."""
    for message in list(wanted)[1:]:
        given = catalogue.get(message.id, message.context)
        if not given or given.id != message.id or given.fuzzy or not all(_forms(given.string)):
            yield f"No translation: {message.id!r}"
        elif any(_fields(text) != _fields(_forms(message.id)[0]) for text in _forms(given.string)):
            yield f"Other placeholders: {message.id!r}"
    for message in list(catalogue)[1:]:
        if not wanted.get(message.id, message.context):
            yield f"Unused: {message.id!r}"


def _forms(text: str | tuple[str, ...] | list[str] | None) -> list[str]:
    return [text or ""] if text is None or isinstance(text, str) else list(text)


def _fields(text: str) -> set[str]:
    return {name for _, name, _, _ in Formatter().parse(text) if name is not None}


def main() -> int:
    with tempfile.TemporaryDirectory() as home:
        os.environ["SUNWARDEN_HOME"] = home
        set_up_django()
        wanted = template()
    left = []
    for path in catalogues():
        catalogue = read(path)
        catalogue.update(wanted, no_fuzzy_matching=True, update_creation_date=False)
        with path.open("wb") as file:
            pofile.write_po(file, catalogue, width=100, sort_output=True, ignore_obsolete=True)
        path.with_suffix(".mo").write_bytes(compiled(read(path)))
        left += [f"{path.parts[-3]}: {problem}" for problem in problems(catalogue, wanted)]
    print(*left, sep="\n", end="\n" * bool(left), file=sys.stderr)
    return int(bool(left))


if __name__ == "__main__":
    sys.exit(main())
