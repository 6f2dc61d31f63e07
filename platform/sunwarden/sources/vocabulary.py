"""What loggers and portals call their columns.

Names are in lower case, without accents, spaces or punctuation, and the best come first.
"""

from sunwarden_kernels.glossary import Quantity


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


TIME = (
    r"time|date|stamp|epoch|unix|zeit|datum|fecha|orario|giorno|heure|tijd|tempo|时间|日期|日時|время"
    r"|дата|\b(day|ts|dt|t|utc|tag|dia|data|hora|ora|jour|period|interval|start|when)\b"
)
OTHER_TIME = r"shutdown|startup|export|created|install|sunrise|sunset|peak|max|min\b|duration|solar"
END = r"\b(end|ending|ende|bis|fin|fim|fine|until)\b"
TIME_OF_DAY = _names("time hour hr hourending hhmm uhrzeit zeit stunde hora ora orario heure tijd")
DATE_PARTS = (
    _names("year yyyy jahr ano anno annee"),
    _names("month monat mes mese mois"),
    _names("day tag dia giorno jour"),
    _names("hour hr stunde hora ora heure"),
    _names("minute min minuto"),
    _names("second sec sekunde segundo"),
)
DEVICE = _names("""
    device devicename inverter invertername manageobject equipment equipmentname inverterid
    deviceid sourcekey numerodispositivo inverterno inverternumber inv wechselrichter gerat
    geratename dispositivo inversor onduleur omvormer 设备名称 serialnumber serial serialno sn
    devicesn invertersn numerodiserie numerodeserie seriennummer
""")
PARAMETER = _names("""
    parameter parametername channel channelname quantity metric variable signal signalname tag
    tagname measurement sensor point register key parametro kanal messgrosse grandezza
""")
VALUE = _names("value val reading wert messwert valor valore valeur waarde")
UNIT = _names("unit units uom einheit unidad unidade unita unite")
TOTALS = _names("total totals sum summe gesamt totale subtotal grandtotal average")

INVERTER = r"inverter|inversor|inv|wechselrichter|wr|onduleur|system|sys"
COMBINER = r"combiner|scb|smb|cb"
INPUT = r"mppt|mpp|string|str|pv"
FILLER = ("avg", "mean", "average")

# A bare word is the inverter's output, and its unit tells power from energy.
_OUTPUT = " pv pvertrag ertrag yield production generation produktion produzione produccion "
OF_EQUIPMENT = {
    Quantity.AC_POWER: _names(
        """
        activepower acpower powerac totalactivepower acactivepower pac wac gridmstotw outputpower
        acoutputpower totalacoutputpoweractive realpower egrid eoutinv meterpower power potenza
        potenzaattiva leistung acleistung wirkleistung potencia potenciaactiva potenciaativa
        puissance puissanceactive vermogen productionpower pvpower 有功功率
        """
        + _OUTPUT
    ),
    Quantity.DC_POWER: _names("""
        dcpower powerdc totalinputpower totaldcpower inputpower pdc wdc dcmswatt dcleistung
        earray ppv
    """),
    Quantity.DC_CURRENT: _names("dccurrent currentdc inputcurrent idc dcmsamp dcstrom 输入电流"),
    Quantity.DC_VOLTAGE: _names("dcvoltage voltagedc inputvoltage vdc udc dcmsvol dcspannung"),
    Quantity.ENERGY_TOTAL: _names("""
        cumulativeenergy meteringtotwhout energytotal totalyield totalenergy etotal eactotal
        lifetimeenergy
        totalproduction cumulativeproduction cumulativeproductionactive totalgeneration
        gesamtertrag energiatotale energiatotal 累计发电量
    """),
    Quantity.ENERGY_TODAY: _names("""
        dailyenergy energytoday todaysyield dailyyield yieldtoday todayyield productiontoday
        dailyproduction dailyproductionactive dailygeneration generationtoday etoday eday daysum
        eactoday tagesertrag energiadioggi energiagiornaliera energiadiaria 当日发电量
    """),
    Quantity.ENERGY: _names(
        "energy acenergy energyproduced pvproduction energie energia egrid eoutinv" + _OUTPUT
    ),
    Quantity.POWER_LIMIT: _names("powerlimit activepowerlimit limitedipotenza leistungsbegrenzung"),
}
# Of a string, an MPPT or a combiner, these are on the DC side without saying so.
OF_INPUT = {
    Quantity.DC_CURRENT: _names("current i corr corrente strom corriente courant"),
    Quantity.DC_VOLTAGE: _names("voltage v u tens tensione spannung tension tensao"),
    Quantity.DC_POWER: _names("power p potenza leistung potencia puissance"),
}
OF_WEATHER = {
    Quantity.POA_IRRADIANCE: _names("""
        poairradiance poa poapyranometer gpoa poairrad poaglobal globinc gi gti planeirradiance
        planeofarrayirradiance poarefcell refcell refcellirrad irradiance irradiation einstrahlung
        irraggiamento irradiancia
    """),
    Quantity.GHI: _names("ghi ghipyranometer globhor globalhorizontalirradiance gh pyra"),
    Quantity.DNI: _names("dni directnormalirradiance gbn pyrh"),
    Quantity.DHI: _names("dhi diffhor diffusehorizontalirradiance gdh pyrad"),
    Quantity.AIR_TEMPERATURE: _names("""
        airtemperature ambienttemperature ambienttemp airtemp ambtemp tempair tamb tm tmpamb
        localambienttemp umgebungstemperatur aussentemperatur temperaturaambiente
    """),
    Quantity.MODULE_TEMPERATURE: _names("""
        moduletemperature moduletemp modtemp tempmodule tmod tmodule tarray tmpmdul paneltemperature
        pvtemperature celltemperature modultemperatur temperaturamodulo temperaturamoduli rtd
    """),
    Quantity.WIND_SPEED: _names("windspeed windvel windspeedave wsm windgeschwindigkeit"),
}
# Names whose unit is part of them, or fixed by the documented format that uses them (PVGIS).
UNIT_IN_NAME = {"wac": "W", "wdc": "W", "vdc": "V", "t2m": "°C", "ws10m": "m/s"} | dict.fromkeys(
    ("gi", "gh", "gbn", "gdh"), "W/m2"
)
