"""Tells an all-clear in an event log from a report of an arc or an insulation fault.

A missed arc is worse than a needless alarm. So a message is an all-clear only if each of its words
is known here and they stand in one of a few orders. Words are in lower case and without accents,
in English, German, Italian, Spanish, Portuguese and French.
"""

import re

from sunwarden.tables.cells import words

_ARC = "arcs?|arcing|arcfault|afci|afd|lichtbogen(?:erkennung|test)?|arco"
_INSULATION = (
    "insulation|isolation(?:swiderstand|stest|smessung|sprufung)?|isolamento|d?isolement|"
    "aislamiento|r?iso|ground(?:ing)?|earth(?:ing)?"
)
_FAULT = (
    "fault|error|failure|alarm|warning|low|abnormal|detected|fehler|storung|erdschluss|"
    "(?:isolations|lichtbogen)fehler|guasto|errore|allarme|fallo|falla|alarma|falha|erro|"
    "defeito|alarme|defaut|erreur"
)
_TEST = "test|selftest|check|selbsttest|autotest|teste|prueba|prova"
# These say neither that something is wrong nor that it is right.
_NEUTRAL = (
    "dc|pv|electric|resistance|impedance|detection|detector|self|inverter|string|mppt|input|"
    "event|on|in|at|of|the|is|has|been|was|back|to|now|from|wechselrichter|ist|wurde|wieder|"
    "resistenza|resistencia|elettrico|electrico|eletrico|electrique|inversor|onduleur|di|de|del|du"
)
_ENDED = (
    "cleared|resolved|restored|recovered|ended|gone|behoben|beseitigt|gegangen|beendet|aufgehoben|"
    "risolt[oa]|rientrat[oa]|ripristinat[oa]|ripristino|resuelt[oa]|restablecid[oa]|resolvid[oa]|"
    "restabelecid[oa]|resolue?|retablie?|disparue?|fin|fine|fim"
)
_GOOD = "ok|normal|normale|ordnung"
_PASSED = "ok|passed|successful|succeeded|bestanden|erfolgreich|superato|superada|aprovado|reussi"
_ROUTINE = "started|running|progress|completed|finished|gestartet|lauft"
_NO = "no|kein|nessun|aucun|sin|sem"
_SEEN = "detected|found|erkannt|rilevato|detectado|detecte"

_SUBJECT = f"(?:(?:{_ARC}|{_INSULATION}|{_TEST}) )+"
_TROUBLE = f"(?:(?:{_ARC}|{_INSULATION}|{_TEST}|{_FAULT}) )+"
_PER_TEST = f"(?:{_SUBJECT})?(?:{_TEST}) (?:{_SUBJECT})?"
_ALL_CLEAR = re.compile(
    f"{_TROUBLE}(?:{_ENDED}) |(?:{_ENDED}) {_TROUBLE}|{_SUBJECT}(?:{_GOOD}) "
    f"|{_PER_TEST}(?:(?:{_ROUTINE}) )?(?:{_PASSED}|{_ROUTINE}) |(?:{_NO}) {_TROUBLE}(?:{_SEEN}) "
)
_SAYS_NOTHING = re.compile(
    rf"\b(?:no action (?:is )?(?:needed|required)|automatically|manually|successfully|{_NEUTRAL})\b"
    r"|(?<=passed )[\d ]+[km]?(?:ohm|ω)$|\w*\d\w*|\b[a-mo-z]\b"
    r"|\bfault (?=detection|detector|self|test)"
)
# A comparison, a question, a flag that is off as in "Insulation OK: 0", or "No. 2".
_DOUBT = re.compile(rf"[<>≤≥≠?!=]|\b(?:{_GOOD}|{_ENDED}|no)\W+\d", re.IGNORECASE)
_CLAUSE_END = re.compile(r"[,;]|\.\s")
_BOTH_FAULTS = [re.compile(rf"\b(?:{names})") for names in (_ARC, f"{_INSULATION}|erdschluss")]
_MAX_WORDS = 12


def is_all_clear(message: str, device: str = "") -> bool:
    """Whether it plainly says that the fault is over, or that a test went well.

    `device` is the name of the equipment, which the message may mention.
    """
    clauses = (_significant_words(clause, device) for clause in _CLAUSE_END.split(message))
    # Of two clauses, the good news may be about something else.
    text, *others = [clause for clause in clauses if clause] or [""]
    return (
        not (others or _DOUBT.search(message))
        and len(text.split()) <= _MAX_WORDS
        and not all(fault.search(text) for fault in _BOTH_FAULTS)
        and bool(_ALL_CLEAR.fullmatch(f"{text} "))
    )


def _significant_words(clause: str, device: str) -> str:
    text = f" {words(clause)} ".replace(f" {words(device)} ", " ", 1).strip()
    return " ".join(_SAYS_NOTHING.sub("", text).split())
