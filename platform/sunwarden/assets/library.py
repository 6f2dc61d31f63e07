"""The California Energy Commission's module library, as pvlib ships it."""

import re
from difflib import get_close_matches
from functools import cache, lru_cache

import pandas as pd
from pvlib.pvsystem import retrieve_sam

from sunwarden.errors import InputError
from sunwarden_kernels.curves.circuit import Circuit, KeyPoints
from sunwarden_kernels.curves.modules import ModuleType, usual_bypass_diodes

_CIRCUIT = ("I_L_ref", "I_o_ref", "a_ref", "R_s", "R_sh_ref")


@lru_cache(maxsize=256)
def library_module(name: str) -> ModuleType:
    """Find a module in the library by its name.

    In any case and punctuation. A part of a name will do, if only one has it.
    """
    matches = search_library(name)
    exact = [match for match in matches if _folded(match) == _folded(name)]
    exact.sort(key=lambda match: match != re.sub(r"[^\w]", "_", name.strip()))
    ending = [match for match in matches if _folded(match).endswith(_folded(name))]
    if exact or len(ending or matches) == 1:
        return _module((exact or ending or matches)[0])
    close = get_close_matches(_folded(name), _names().values(), 4, 0.7) if not matches else []
    offers = matches or [key for key, folded in _names().items() if folded in close]
    listing = ", ".join(repr(_shown(offer)) for offer in offers[:4]) + ", …" * (len(offers) > 4)
    problem = f"has {len(matches):,} modules like" if matches else "has no module"
    way_out = f"Did you mean {listing}?" if offers else "Give its datasheet values."
    raise InputError(f"The CEC library {problem} {name!r:.80}. {way_out}", field="module")


def search_library(text: str) -> list[str]:
    """Return the library's names that hold every word of the text."""
    words = [folded for word in text[:200].split() if (folded := _folded(word))]
    return [name for name, folded in _names().items() if words and all(w in folded for w in words)]


def _module(key: str) -> ModuleType:
    entry = _entries()[key]
    rated = KeyPoints(*(float(entry[f"{n}_ref"]) for n in ("I_sc", "V_oc", "I_mp", "V_mp")))
    is_crystalline = entry["Technology"].endswith("c-Si")
    return ModuleType(
        _shown(key),
        rated,
        cells=int(entry["N_s"]),
        bypass_diodes=usual_bypass_diodes(entry["N_s"]) if is_crystalline else 1,
        isc_coefficient=100 * float(entry["alpha_sc"]) / rated.isc,
        voc_coefficient=100 * float(entry["beta_oc"]) / rated.voc,
        library=(Circuit(*(float(entry[name]) for name in _CIRCUIT)), float(entry["Adjust"])),
    )


@cache
def _entries() -> pd.DataFrame:
    entries: pd.DataFrame = retrieve_sam("CECMod")
    return entries


@cache
def _names() -> dict[str, str]:
    return {name: _folded(name) for name in _entries().columns}


def _folded(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _shown(key: str) -> str:
    return " ".join(key.replace("_", " ").split())
