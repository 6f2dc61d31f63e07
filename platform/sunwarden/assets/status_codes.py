"""A plant's table of status codes: what each says, and what that means."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from sunwarden.assets.locks import lock_plant
from sunwarden.assets.models import Plant
from sunwarden.assets.provenance import Provenance
from sunwarden.assets.rule_specs import Code, StatusSpec
from sunwarden.assets.signals import mark_stale
from sunwarden.assets.specs import PlantSpec
from sunwarden.assets.status_tables import READY_TABLES, ReadyTable
from sunwarden.assets.values import Spec
from sunwarden.errors import InputError
from sunwarden.sources.columns.status_words import WORD_CODES
from sunwarden.utils.validation import validated
from sunwarden_kernels.glossary import StatusMeaning

MAX_OWN_CODES = 1000
_FIELDS = ["status_tables", "status_codes"]


class Status(NamedTuple):
    text: str | None
    meaning: StatusMeaning


class _Numbered(Spec):
    code: Code


def status_table(plant: Plant) -> dict[int, Status]:
    """Return the codes that apply: the plant's own, then those of its ready tables in order."""
    ready = (READY_TABLES[name] for name in reversed(plant.status_tables))
    table = {code: Status(*each) for codes in (WORD_CODES, *ready) for code, each in codes.items()}
    for code, own in plant.status_codes.items():
        text = own["text"] or table.get(int(code), [None])[0]
        table[int(code)] = Status(text, StatusMeaning(own["meaning"]))
    return table


def codes_meaning(table: Mapping[int, Status], *meanings: StatusMeaning) -> set[int]:
    return {code for code, status in table.items() if status.meaning in meanings}


def set_status_code(plant: Plant, code: str, meaning: StatusMeaning, text: str | None) -> None:
    entry = validated(StatusSpec, {"meaning": meaning, "text": text or None}, "The status")
    _lock(plant)
    codes = plant.status_codes | {_key(code): entry.model_dump(mode="json")}
    _save(plant, plant.status_tables, codes)


def delete_status_code(plant: Plant, code: str) -> None:
    """Remove one of the plant's own entries. A ready table's then applies again."""
    _lock(plant)
    codes = dict(plant.status_codes)
    if not codes.pop(_key(code), None):
        raise InputError(f"The plant has no entry of its own for {code}.", field="code")
    _save(plant, plant.status_tables, codes)


def choose_status_tables(plant: Plant, tables: Sequence[ReadyTable]) -> None:
    _lock(plant)
    _save(plant, tables, plant.status_codes)


def save_plant_file_codes(plant: Plant, spec: PlantSpec, provenance: Provenance) -> None:
    stated = {str(code): each.model_dump(mode="json") for code, each in spec.status_codes.items()}
    stored, chosen = (
        {"names": names} if names else {} for names in (plant.status_tables, spec.status_tables)
    )
    tables = provenance.merge("status_tables", stored, chosen).get("names", [])
    _save(plant, tables, provenance.merge("status_codes", plant.status_codes, stated))


def _key(code: str) -> str:
    return str(validated(_Numbered, {"code": code}, "The status").code)


def _lock(plant: Plant) -> None:
    lock_plant(plant)
    plant.refresh_from_db(fields=_FIELDS)


def _save(plant: Plant, tables: Sequence[str], codes: dict[str, Any]) -> None:
    if len(codes) > MAX_OWN_CODES:
        raise InputError(f"A plant can have {MAX_OWN_CODES:,} status codes of its own at most.")
    names = list(dict.fromkeys(map(str, tables)))
    if (names, codes) != (plant.status_tables, plant.status_codes):
        plant.status_tables, plant.status_codes = names, codes
        plant.save(update_fields=_FIELDS)
        mark_stale(plant)
