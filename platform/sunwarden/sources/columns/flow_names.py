"""Reads from a column's name whether it is the whole of the grid's, the load's or a battery's flow.

A name counts only if all its words are known. So `Self-consumption`, `Heat pump consumption` and
`Max charge power` are nothing, and neither is a name with both ends of a flow: `PV to battery`.
"""

import re
from dataclasses import dataclass
from enum import Enum, auto

from sunwarden.sources.columns.recognition import output_quantity
from sunwarden.sources.columns.terms import (
    TERMS,
    Flow,
    Lexicon,
    Term,
    flow_of,
    may_be_output,
    spaced,
)
from sunwarden.sources.columns.units import fits
from sunwarden.sources.columns.unread import Unread
from sunwarden_kernels.glossary import Quantity


class Direction(Enum):
    """Out is export or discharge, and in is import or charge."""

    OUT = 1
    IN = -1


class _Word(Enum):
    GRID = auto()
    EXPORT = auto()
    IMPORT = auto()
    BATTERY = auto()
    CHARGE = auto()
    DISCHARGE = auto()
    LEVEL = auto()
    CONSUMPTION = auto()
    PREMISES = auto()
    TO = auto()
    FROM = auto()
    IN = auto()
    OUT = auto()


_WORDS: dict[_Word | Term, str] = {
    _Word.GRID: """
        grid netz stromnetz rete red rede reseau net elektriciteitsnet mains utility siec
        sieci nat natet nett verkko sebeke halozat pcc poi сеть сети 电网 電網 系統
    """,
    _Word.EXPORT: """
        export exports exported exporting feed feedin fed einspeisung einspeise eingespeist
        eingespeiste lieferung sold sell selling sale verkauf verkauft immessa immesso
        immissione ceduta cessione venduta esportata esportazione vertida vertido inyectada
        inyeccion exportada exportado exportacion vendida venta excedente excedentes
        injetada injecao exportacao venda injectee injecte injection injectie exportee
        exportation vendue teruglevering teruggeleverd oddana oddanie oddawanie eksport
        dodavka pretok pretoky sald vienti 上网 卖电 馈网 馈电 売電
    """,
    _Word.IMPORT: """
        import imports imported importing purchase purchased purchasing bought buy buying
        bezug bezugs zukauf gekauft prelevata prelevato prelievo acquistata acquisto
        importata importazione comprada compra importada importado importacion importacao
        soutiree soutire soutirage achetee achat importee importation afname afgenomen
        pobrana pobor zakup odber nakup kopt osto 买电 购电 下网 買電
    """,
    _Word.BATTERY: """
        battery batteries batterie batterien batt bat batteria batterij bateria baterias
        baterie baterii batteri akku accu akumulator akumulatora speicher storage accumulo
        stockage powerwall ess bess bms батарея аккумулятор 电池 電池 蓄電池 储能
    """,
    _Word.CHARGE: """
        charge charged charging chg laden lade ladung beladung geladen aufladung gespeichert
        stored carica caricata ricarica carga cargada carregada carregamento chargee opladen
        opgeladen ładowanie ładowania nabijeni laddning 充电 充電 충전
    """,
    _Word.DISCHARGE: """
        discharge discharged discharging dischg entladen entlade entladung scarica scaricata
        descarga descargada descarregada descarregamento decharge dechargee ontladen
        rozładowanie rozładowania vybijeni urladdning 放电 放電 방전
    """,
    _Word.LEVEL: "soc level percent percentage fullstand stand niveau livello nivel remaining",
    _Word.CONSUMPTION: """
        consumption consumed consume usage used use demand verbrauch verbraucht verbrauchte
        consumo consumi consumata consumida consumido consommation consommee conso verbruik
        verbruikt zuzycie zuzycia spotreba forbrukning forbrug forbruk kulutus fogyasztas
        tuketim потребление 用电 消费 消費 소비
    """,
    _Word.PREMISES: """
        load loads consumer consumers verbraucher last carico carichi utenze home house
        household building haus haushalt casa hogar maison foyer huis dom domu obciazenie
        нагрузка 负载 负荷 負載
    """,
    _Word.TO: "to into ins an zum zur naar alla nella verso vers au para hacia",
    _Word.FROM: "from aus vom von dalla dal desde depuis uit bezogen bezogene entnahme drawn draw",
    _Word.IN: "in input",
    _Word.OUT: "out output",
    Term.METER: "ct",
    Term.TOTAL: "σ",
    Term.FILLER: "e p a le na sur het dem local main smart flow exchange scambio",
}
_LEXICON = Lexicon[_Word | Term](
    {**TERMS, **{word: meaning for meaning, text in _WORDS.items() for word in text.split()}}
)
# What is rewritten in plain words first: phrases, Growatt's and SMA's abbreviations, OBIS codes.
_PHRASES = [
    (re.compile(phrase), f" {meaning} ")
    for phrase, meaning in (
        (
            r"state of (?:charge|energy)|stato (?:di |della )?carica|estado d[ea] carga|etat de "
            r"charge|lade(?:zu)?stand|laad(?:toestand|niveau|status)|stan naladowania|^energy "
            r"remaining$|charge level|剩余电量|荷电状态|蓄電残量",
            "soc",
        ),
        (
            r"\b(?:pac|[ep])? ?to ?user|\b1 (?:7|29) 0\b|external energy supply|grid supply",
            "import",
        ),
        (r"\b(?:pac|[ep])? ?to ?grid|\b2 (?:7|29) 0\b", "to grid"),
        (r"\b(?:pac ?to ?local ?|[ep]local ?|[ep])load", "load"),
        (r"\b(?:[ep] ?)?dis ?charge(?=\d|\b|to)", "discharge"),
        (r"\b[ep]charge(?=\d|\b|to)", "charge"),
        (r"\bp(?:bat|batt)\b", "battery"),
        (r"\bpgrid\b|\b16 7 0\b", "grid"),
        (r"\b(?:1 0 )?1 8 0\b|^(?:metering )?grid ms tot wh ?in$", "lifetime import energy"),
        (r"\b(?:1 0 )?2 8 0\b|^(?:metering )?grid ms tot wh ?out$", "lifetime export energy"),
        (r"^(?:metering )?grid ms (?:tot )?win$", "import power"),
        (r"^(?:metering )?grid ms (?:tot )?wout$", "export power"),
        (r"^bat cha stt$", "soc"),
        (r"^bat chrg bat chrg$", "lifetime charge energy"),
        (r"^bat dsch bat dsch$", "lifetime discharge energy"),
    )
]
_APPLIANCE = re.compile(
    r"wallbox|wattpilot|ohmpilot|charger|ladestation|vehicle|heat|warme|boiler|pump|backup|plug"
    r"|\b(?:car|auto|ev|eps|ups|phone)\b"
)
_SOURCES = {Term.SOLAR, Term.PRODUCTION, Term.DC, Term.UNKNOWN}


@dataclass(frozen=True)
class FlowName:
    """What a name says. `quantity` is that of production, or the state of charge.

    `direction` is None if it is left to the sign. `number` tells several batteries apart. A name
    that `is_meter` says no more than that, and one that `has_label` is also of some unknown device.
    """

    flow: Flow
    quantity: Quantity
    direction: Direction | None
    terms: frozenset[Term]
    number: str = ""
    is_meter: bool = False
    has_label: bool = False


def flow_name(column: Unread) -> FlowName | None:
    """Return the flow that a column's name stands for, if it is a whole one."""
    if _APPLIANCE.search(spaced(column.name)):
        return None
    texts = {part: _in_plain_words(part) for part in column.parts}
    meanings = {part: _meanings(text) for part, text in texts.items()}
    labels = [part for part in column.parts if Term.UNKNOWN in meanings[part]]
    said = [meaning for part in column.parts if part not in labels for meaning in meanings[part]]
    text = " ".join(text for part, text in texts.items() if part not in labels)
    terms = {meaning for meaning in said if isinstance(meaning, Term)}
    if terms & _SOURCES or not (found := _flow(said)):
        return None
    flow, direction = found
    numbers = re.findall(r"\d+", text)
    # Another load or grid connection with a number is a phase, a tariff or a circuit.
    if (numbers and flow is not Flow.BATTERY) or (labels and flow is Flow.LOAD):
        return None
    if not all(may_be_output(label) or flow_of(label) is flow for label in labels):
        return None
    if flow is Flow.BATTERY and _is_state_of_charge(said, text, column.unit):
        quantity = Quantity.STATE_OF_CHARGE
    elif _Word.LEVEL in said or not (amount := output_quantity(text, terms, column.unit)):
        return None
    else:
        quantity = amount
    is_meter = not any(isinstance(meaning, _Word) for meaning in said)
    number = numbers[0].lstrip("0") if numbers else ""
    return FlowName(flow, quantity, direction, frozenset(terms), number, is_meter, bool(labels))


def _in_plain_words(part: str) -> str:
    text = spaced(re.sub(r"(?<!\w)(?:A\+|\+A)(?!\w)", "import", part))
    text = "export" if re.fullmatch(r"A-|-A", part) else text
    for phrase, meaning in _PHRASES:
        text = phrase.sub(meaning, text)
    return text


def _meanings(text: str) -> list[_Word | Term]:
    # A phase's or a tariff's letter, as in `L1` and `T2`, stays unknown; a lone `A` must too.
    if re.search(r"\ba$", text.strip()):
        return [Term.UNKNOWN]
    words = re.sub(r"\d+", " ", text).split()
    return [meaning for word in words for meaning in _LEXICON.cut(word) or [Term.UNKNOWN]]


def _flow(said: list[_Word | Term]) -> tuple[Flow, Direction | None] | None:
    has = set(said)
    is_grid = has & {_Word.GRID, _Word.EXPORT, _Word.IMPORT}
    is_load = has & {_Word.CONSUMPTION, _Word.PREMISES}
    if has & {_Word.BATTERY, _Word.CHARGE, _Word.DISCHARGE} or _Word.LEVEL in has:
        # `AC charge` is what the battery took from the grid.
        if is_grid or is_load or (Term.INVERTER in has and _Word.BATTERY not in has):
            return None
        out = has & {_Word.DISCHARGE, _Word.FROM, _Word.OUT}
        return _directed(Flow.BATTERY, out, has & {_Word.CHARGE, _Word.TO, _Word.IN})
    if _Word.PREMISES in has and is_grid:
        return None
    if is_grid:
        out, inward = has & {_Word.EXPORT}, has & {_Word.IMPORT, _Word.CONSUMPTION}
        if not (out or inward):
            # `In` before the grid leads to it, and after it comes from it.
            is_to = _Word.IN in said[: said.index(_Word.GRID)]
            out = has & {_Word.TO, _Word.OUT, *[_Word.IN] * is_to}
            inward = has & {_Word.FROM, *[_Word.IN] * (not is_to)}
        return _directed(Flow.GRID, out, inward)
    if is_load:
        # An inverter's own use is not the site's.
        is_own = Term.INVERTER in has and Term.MEASURE in has and _Word.PREMISES not in has
        return None if _Word.FROM in has or is_own else (Flow.LOAD, None)
    is_meter = Term.METER in has and not any(isinstance(meaning, _Word) for meaning in has)
    return (Flow.GRID, None) if is_meter else None


def _directed(flow: Flow, out: object, inward: object) -> tuple[Flow, Direction | None]:
    """A name with both directions, such as `Charge/discharge power`, leaves it to the sign."""
    if bool(out) == bool(inward):
        return flow, None
    return flow, Direction.OUT if out else Direction.IN


def _is_state_of_charge(said: list[_Word | Term], text: str, unit: str | None) -> bool:
    """A battery's percentage is that, unless it is a share of some flow."""
    if set(said) & {_Word.TO, _Word.FROM, _Word.DISCHARGE, Term.TODAY}:
        return False
    if re.search(r"\bsoc\d*\b", text):
        return not unit or fits(unit, Quantity.STATE_OF_CHARGE)
    is_percent = bool(unit and fits(unit, Quantity.STATE_OF_CHARGE))
    return is_percent and _Word.BATTERY in said and Term.MEASURE not in said
