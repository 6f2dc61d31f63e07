"""The words from which portals compose the names of their columns, by what each word says.

Words are in lower case and without accents. A name such as `Tagesgesamtertrag` or `pvPower` is cut
into them.
"""

import re
from enum import Enum, auto
from functools import lru_cache
from typing import Generic, TypeVar

from sunwarden.tables.cells import words
from sunwarden.utils.names import MAX_NAME_LENGTH

T = TypeVar("T")


class Term(Enum):
    """What a word says of a column."""

    SOLAR = auto()
    PRODUCTION = auto()
    INVERTER = auto()
    MEASURE = auto()
    METER = auto()
    SITE = auto()
    DC = auto()
    TODAY = auto()
    TOTAL = auto()
    LIFETIME = auto()
    INTERVAL = auto()
    FILLER = auto()
    UNKNOWN = auto()


class Flow(Enum):
    """Power or energy that is not the plant's production."""

    GRID = "the grid"
    LOAD = "consumption"
    BATTERY = "a battery"


_WORDS = {
    Term.SOLAR: """
        pv fv solar solare solaire solaren photovoltaic photovoltaik photovoltaique fotovoltaico
        fotovoltaica fotovoltaik fotowoltaika fotowoltaiki fve zon zonne zonnepanelen panelen
        sonnen solcell solceller solel aurinko napelem 光伏 太阳能 太陽能 太陽光 태양광
    """,
    Term.PRODUCTION: """
        yield yields production produced produce producing prod generation generated generate
        ertrag ertrage ertraege erzeugung erzeugt erzeugte produktion produziert produzierte
        produzione prodotta prodotto resa rendimento generata generazione produccion producida
        producido generacion generada generado rendimiento producao produzida produzido geracao
        gerada gerado produite produit rendement opbrengst opwek opwekking opgewekt opgewekte
        productie geproduceerd geproduceerde produkcja wyprodukowana uzysk wytworzona vyroba
        vyrobena vynos termeles hozam produksjon producerad produceret tuotanto tuotto uretim
        uretimi productia выработка генерация генерація παραγωγη 发电 發電 発電 발전
    """,
    Term.INVERTER: """
        inverter inverters inv wechselrichter wr inversor inversores onduleur omvormer falownik
        falownika stridac output ausgang ausgangs salida saida sortie uscita ac pac eac 逆变器 输出
        交流 出力
    """,
    Term.MEASURE: """
        power energy electricity leistung energie strom potenza energia potencia puissance vermogen
        stroom moc vykon effekt energi teho teljesitmeny putere guc enerji мощность энергия 功率
        电量 电力 電力 電量 量 전력 량 w kw mw wh kwh mwh watt watts
    """,
    Term.METER: "meter zahler zaehler contatore contador medidor compteur rgm",
    Term.SITE: """
        site plant system station anlage anlagen impianto planta sistema usina installation
        installatie systeem instalacion instalacao instalacja systeme centrale 电站
    """,
    Term.DC: "dc input eingang eingangs ingresso entrada entree ppv pdc 直流 输入",
    Term.TODAY: """
        daily today todays day tag tages heute heutige heutiger taglich taegliche tagliche oggi
        giornaliera giornaliero giorno odierna hoy hoje diaria diario dia jour journaliere
        journalier quotidienne aujourdhui dag dagelijkse vandaag dzienna dzienny dzis dzisiaj denni
        napi idag gunluk 日 当日 今日 本日 일
    """,
    Term.TOTAL: """
        total tot sum gesamt gesamte gesamter summe totale totaal calkowita calkowity celkova celkem
        osszes totalt toplam 总 總 総 合計
    """,
    Term.LIFETIME: """
        cumulative cumulated accumulated accumulative lifetime kumuliert kumulierte kumulierter
        zahlerstand zaehlerstand cumulativa cumulata acumulada acumulado cumulee cumulatief
        cumulatieve 累计 累計 累積 積算 누적
    """,
    Term.INTERVAL: """
        delta interval hourly change anderung aenderung variazione variation variacion variacao
        cambio modification modificacion modifica alteracao wijziging verandering mittelwerte
        values valeurs valori valores waarden
    """,
    Term.FILLER: """
        active real actual current now instantaneous measured avg mean average value this from of
        the per all counter sensor wirk aktuell aktuelle aktueller momentan der des pro mittelwert
        attiva attuale istantanea di del della dell da medi activa ativa atual de do la el medios
        actuelle du moyennes huidig huidige actueel van gemiddelde czynna aktualna z 有功 实时 当前
    """,
}
TERMS = {word: term for term, text in _WORDS.items() for word in text.split()}
# Other short words would be found inside any name.
_SHORT_PARTS = ("pv", "fv", "ac", "dc", "kw")


def _stems(anywhere: str, whole: str) -> re.Pattern[str]:
    """Join patterns that count anywhere in a word, and those that count only as a whole word."""
    return re.compile("|".join([*anywhere.split(), *(rf"\b{word}\b" for word in whole.split())]))


_FLOWS = {
    Flow.BATTERY: _stems(
        """
        batt bateri akku accu(?!m) akumul accumulo speicher storage stockage powerwall charg carga
        carica ladung laden ladowan 电池 電池 蓄電 充电 充電 放电 放電 储能 батаре аккумул 충전 방전
        """,
        r"bat\d* ess bess bms soc",
    ),
    Flow.LOAD: _stems(
        """
        consum conso(?!l) verbrauch verbruik gebruik load(?!ing) usage demand zuzyci zuzyt spotreb
        forbru fogyaszt kulutus tuketim utiliz autark eigen self direct direkt wallbox warme boiler
        vehicle backup notstrom 用电 负载 消费 消費 負載 потреб нагруз 소비
        """,
        r"use used last ev eps ups heat\w*",
    ),
    Flow.GRID: _stems(
        """
        grid netz import export feed einspeis eingespeist bezug bezogen purchas bought sold sell
        surplus excess uberschuss ueberschuss immess immission preliev prelevat acquist vendu vendid
        compra vertid inyect inject injet exceden reseau soutir achet terug afname levering geleverd
        siec pobran oddan utility mains external smart.?meter
        电网 上网 买电 卖电 购电 馈 売電 買電 сет[ьи]
        """,
        "(?<!production.meter.)net (?:^|la.|a.|de.)red rete rede buy",
    ),
}
# A column of this name is the load. In a longer label of a device, it may be the plant's own name.
_PREMISES = _stems("haushalt", "home house household haus casa hogar maison huis dom building")
_NOT_MEASURED_OUTPUT = _stems(
    """
    expect forecast predict estimat theoret anticipat target budget simul model(?:l|ed) prognos
    erwart previs prevu stimat teoric verwacht potential possible availab irrad strahl specifi
    spezifi normali peak spitze piek picco nominal capacit install(?:ed|ier) nenn setpoint limit
    begrenz abregel curtail clip loss verlust perdi reactiv reativ reattiv blind apparent aparent
    schein factor phase month monat mensi mensu maand miesi year annu anual jahr jaar roczn week
    woche yesterday gestern previous vortag revenue(?!.(?:grade|meter)) saving genset diesel
    (?<!pv)(?<!pv.)generator absorb receiv kwhrec 无功 视在 理论 月 年
    """,
    r"to an ins max\w* min minimum rated soll plan planned lost wind fase l[123] mes mese mois ano "
    "anno gen chp bhkw",
)


class Lexicon(Generic[T]):
    """Words and their meanings. `cut` gives those of a word that is made up of known ones alone."""

    def __init__(self, meanings: dict[str, T]) -> None:
        self._meanings, self._longest = meanings, max(map(len, meanings))
        self.cut = lru_cache(maxsize=20_000)(self._cut)

    def _cut(self, word: str) -> tuple[T, ...] | None:
        known = self._meanings
        if word in known:
            return (known[word],)
        for size in range(min(len(word) - 1, self._longest), 0, -1):
            head, rest = word[:size], word[size:]
            # German joins its words with an s.
            for tail in (rest, rest.removeprefix("s")) if head in known and _is_part(head) else ():
                if _is_part(tail) and (others := self.cut(tail)):
                    return (known[head], *others)
        return None


_cut = Lexicon(TERMS).cut


def _is_part(text: str) -> bool:
    return len(text) > 2 or text in _SHORT_PARTS or not text.isascii()


def spaced(name: str) -> str:
    """Return a name's plain words, parting those that only a capital letter parts."""
    return words(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name[:MAX_NAME_LENGTH]))


def terms_of(name: str) -> set[Term]:
    return {term for word in spaced(name).split() for term in _cut(word) or [Term.UNKNOWN]}


def flow_of(name: str, *, is_device: bool = False) -> Flow | None:
    """Return the flow other than production that the name of a column or a device speaks of."""
    text = spaced(name)
    if flow := next((flow for flow, stems in _FLOWS.items() if stems.search(text)), None):
        return flow
    return Flow.LOAD if (_PREMISES.fullmatch if is_device else _PREMISES.search)(text) else None


def is_only_a_flow(device: str) -> bool:
    """True for `Battery 1` and `Grid meter`, and not for `Battery Park`."""
    return bool(flow_of(device, is_device=True)) and all(
        word.isdecimal() or flow_of(word) or _cut(word) for word in spaced(device).split()
    )


def may_be_output(name: str) -> bool:
    """False for another flow, and for forecasts, peaks, single phases, monthly sums and so on."""
    return not (flow_of(name) or _NOT_MEASURED_OUTPUT.search(spaced(name)))
