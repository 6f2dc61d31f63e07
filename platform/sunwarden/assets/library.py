"""The California Energy Commission's module library, as pvlib ships it.

Whoever runs the service can add the modules of a newer edition, with `SUNWARDEN_MODULE_LIBRARY`.
"""

import os
import re
from difflib import get_close_matches
from functools import cache, lru_cache
from pathlib import Path

import pandas as pd
from pvlib.pvsystem import retrieve_sam

from sunwarden.errors import InputError
from sunwarden_kernels.curves.circuit import Circuit, KeyPoints
from sunwarden_kernels.curves.modules import ModuleType, usual_bypass_diodes

_CIRCUIT = ("I_L_ref", "I_o_ref", "a_ref", "R_s", "R_sh_ref")
_RATED = ("I_sc_ref", "V_oc_ref", "I_mp_ref", "V_mp_ref")
_FIGURES = [*_CIRCUIT, *_RATED, "N_s", "alpha_sc", "beta_oc", "Adjust"]
_SETTING = "SUNWARDEN_MODULE_LIBRARY"
# Of a crystalline cell at open circuit. No such cell has the second.
_USUAL_CELL_VOLTS, _MAX_CELL_VOLTS = 0.68, 1.2


@lru_cache(maxsize=256)
def library_module(name: str) -> ModuleType:
    """Find a module in the library by its name.

    In any case and punctuation. A part of a name will do, if only one has it.
    """
    matches = search_library(name)
    exact = [match for match in matches if _folded(match) == _folded(name)]
    exact.sort(key=lambda match: match != re.sub(r"[^\w]", "_", name.strip()))
    # A newer edition must not make a name in use ambiguous.
    shipped = [match for match in matches if match in _shipped()]
    for found in (exact[:1], _closest(name, shipped), _closest(name, matches)):
        if len(found) == 1:
            return _module(found[0])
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


def _closest(name: str, matches: list[str]) -> list[str]:
    return [match for match in matches if _folded(match).endswith(_folded(name))] or matches


def _module(key: str) -> ModuleType:
    entry = _entries()[key]
    rated = KeyPoints(*(float(entry[name]) for name in _RATED))
    is_crystalline, cells = str(entry["Technology"]).endswith("c-Si"), int(entry["N_s"])
    if is_crystalline and rated.voc / cells > _MAX_CELL_VOLTS:
        # Some makers list the cells of one substring.
        cells = round(rated.voc / _USUAL_CELL_VOLTS)
    return ModuleType(
        _shown(key),
        rated,
        cells=cells,
        bypass_diodes=usual_bypass_diodes(cells) if is_crystalline else 1,
        isc_coefficient=100 * float(entry["alpha_sc"]) / rated.isc,
        voc_coefficient=100 * float(entry["beta_oc"]) / rated.voc,
        library=(Circuit(*(float(entry[name]) for name in _CIRCUIT)), float(entry["Adjust"])),
    )


@cache
def _shipped() -> pd.DataFrame:
    entries: pd.DataFrame = retrieve_sam("CECMod")
    return entries


@cache
def _entries() -> pd.DataFrame:
    if not (path := os.environ.get(_SETTING)):
        return _shipped()
    newer, known = _read_edition(Path(path)), set(map(_folded, _shipped().columns))
    return pd.concat([_shipped(), newer.loc[:, ~newer.columns.map(_folded).isin(known)]], axis=1)


def _read_edition(path: Path) -> pd.DataFrame:
    """Read the System Advisor Model's `CEC Modules.csv`, without the modules that lack figures."""
    try:
        # As an absolute path, since pvlib would download an address.
        entries: pd.DataFrame = retrieve_sam(path=str(path.resolve())).T
        figures = entries[_FIGURES].apply(pd.to_numeric, errors="coerce")
        figures["Technology"] = entries["Technology"]
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            f"{_SETTING} must name a readable `CEC Modules.csv` of the System Advisor Model."
        ) from None
    positive = [name for name in (*_CIRCUIT, *_RATED, "N_s") if name != "R_s"]
    is_whole = figures[_FIGURES].notna().all(axis=1) & (figures[positive] > 0).all(axis=1)
    usable: pd.DataFrame = figures[is_whole]
    return usable[~usable.index.duplicated()].T


@cache
def _names() -> dict[str, str]:
    return {name: _folded(name) for name in _entries().columns}


def _folded(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _shown(key: str) -> str:
    return " ".join(key.replace("_", " ").split())
