"""Gives events their categories: by the code table, else by the words that makers use."""

import re
from collections.abc import Mapping

from django.db.models import Q

from sunwarden.assets.models import Plant
from sunwarden.assets.signals import mark_alarms_stale
from sunwarden.events.all_clear import is_all_clear
from sunwarden.events.models import EventCode
from sunwarden.tables.cells import words
from sunwarden.utils.names import clean_name
from sunwarden_kernels.glossary import EventCategory as Category

# Beginnings of words in English, German, Italian, Spanish, Portuguese and French, without accents.
# The first category that fits is taken, so "derating due to temperature" is derating.
_WORDS = {
    Category.ARC: r"arcs?\b|arcing|arcfault|afci|afd\b|lichtbogen|arco\b",
    Category.INSULATION: r"insulation|isolation|isolament|isolement|aislamiento|r ?iso\b"
    r"|iso (fault|low)|ground(ing)? fault|earth(ing)? fault|erdschluss",
    Category.LEAKAGE: r"leakage|residual current|rcd\b|rcmu|gfci|fehlerstrom|ableitstrom"
    r"|dispersione|fuga\b|fuite",
    Category.FUSE: r"fuses?\b|sicherung|stringsicherung|fusibil|fusible|fusive",
    Category.FAN: r"fans?\b|lufter|ventol|ventilador|ventilateur|ventoinha",
    Category.DERATING: r"derat|power reduc|leistungsreduz|abregel|declassament"
    r"|riduzione (di|della) potenza|reduc\w+ de (potencia|puissance)",
    Category.OVERHEATING: r"over ?heat|over ?temp|high temp|temp\w* (is )?(too )?high|ubertemp"
    r"|uberhitz|sovratemp|surriscald|sobretemp|sobrecalent|sobreaquec|surchauffe|surtemp",
    Category.GRID: r"grid|mains\b|islanding|utility (loss|fail)|(over|under) ?frequency"
    r"|ac (over|under) ?volt|netz(?!werk)|rete\b|de red\b|red electrica|rede\b|reseau",
}
_PATTERNS = {category: re.compile(rf"\b(?:{text})") for category, text in _WORDS.items()}
# Events of these raise alarms.
SAFETY_CATEGORIES = (Category.ARC, Category.INSULATION)
_GOOD_NEWS = re.compile(
    r"\b(?:ok|normale?|(?:re)?connect(?:ed|ing|ion)|synchroni\w+|restored|recovered|cleared|ended"
    r"|passed|test|monitoring|feed\w*|on grid|behoben|beendet|netzbetrieb)\b"
)
_BAD_NEWS = re.compile(r"\b(?:not?|nicht|kein|fail\w*|fault|error|lost|loss)\b|fehler|storung")


def category_by_wording(text: str) -> Category:
    # An article may be joined to its noun, as in "défaut d'isolement".
    text = words(re.sub("['’]", " ", text))
    fitting = (category for category, pattern in _PATTERNS.items() if pattern.search(text))
    return next(fitting, Category.OTHER)


def tells_of_trouble(category: Category, message: str) -> bool:
    """Whether an event is a clue to a fault's cause, which "Grid connected" is not."""
    if category in SAFETY_CATEGORIES:
        return not is_all_clear(message)
    is_routine = _GOOD_NEWS.search(text := words(message)) and not _BAD_NEWS.search(text)
    return category is not Category.OTHER and not is_routine


class CodeTable:
    """The event codes that apply to a plant: its own, then the organization's."""

    def __init__(self, plant: Plant) -> None:
        entries = EventCode.objects.filter(Q(plant=plant) | Q(plant=None))
        ordered = sorted(entries, key=lambda entry: (entry.plant_id is None, -len(entry.code)))
        self._entries = [(words(entry.code), Category(entry.category)) for entry in ordered]

    def category_of(self, code: str, message: str) -> Category:
        return self._entry_for(code, message) or category_by_wording(f"{code} {message}")

    def reports_fault(self, code: str, message: str, device: str = "") -> bool:
        """Whether it tells of an arc or an insulation fault. An entry overrules the wording."""
        return self.category_of(code, message) in SAFETY_CATEGORIES and bool(
            self._entry_for(code, message) or not is_all_clear(message or code, device)
        )

    def _entry_for(self, code: str, message: str) -> Category | None:
        """An entry is the event's whole code, or words in its message. The plant's come first."""
        code, message = words(code), words(message)
        for text, category in self._entries:
            # A bare number in the message of an event that has its own code is something else.
            if text == code or (f" {text} " in f" {message} " and not (code and text.isdigit())):
                return category
        return None


def set_code(plant: Plant | None, code: str, category: Category) -> EventCode:
    """Give a code its category, for one plant or, with None, for the organization."""
    entry = _save_code(plant, clean_name(code, "code"), category, from_plant_file=False)
    _recategorise(plant)
    return entry


def delete_code(entry: EventCode) -> None:
    entry.delete()
    _recategorise(entry.plant)


def replace_plant_codes(plant: Plant, codes: Mapping[str, Category]) -> None:
    """Replace the codes that the plant file gave.

    Entries that were made through the API stay, unless the plant file has the same code.
    """
    from_file = plant.event_codes.filter(from_plant_file=True)
    if dict(from_file.values_list("code", "category")) == codes:
        return
    from_file.delete()
    for code, category in codes.items():
        _save_code(plant, code, category, from_plant_file=True)
    _recategorise(plant)


def _save_code(plant: Plant | None, code: str, category: str, from_plant_file: bool) -> EventCode:
    fields = {"code": code, "category": category, "from_plant_file": from_plant_file}
    return EventCode.objects.update_or_create(plant=plant, code__iexact=code, defaults=fields)[0]


def _recategorise(only: Plant | None) -> None:
    for plant in [only] if only else Plant.objects.all():
        table, moved = CodeTable(plant), 0
        texts = plant.events.values_list("code", "message", "category").distinct()
        for code, message, old in texts:
            if (new := table.category_of(code, message)) != old:
                moved += plant.events.filter(code=code, message=message).update(category=new)
        # An entry can turn an all-clear into a fault, or back, within one category.
        if moved or plant.events.filter(category__in=SAFETY_CATEGORIES).exists():
            mark_alarms_stale(plant)
