"""The files of the sample's plant. Its inverter C dies on 4 June, and is mended on the 7th."""

from datetime import datetime, timedelta
from math import pi, sin

from pvlib import pvsystem

STEP = timedelta(minutes=30)
SENTINEL_AT = datetime(2024, 6, 2, 11)
# That of C is still open in the dump.
OUTAGES = {
    "B": (datetime(2024, 6, 2, 10), datetime(2024, 6, 2, 14)),
    "C": (datetime(2024, 6, 4, 10), datetime(2024, 6, 7, 12)),
}
EVENT_LOG = "time,device,code,message\n2024-06-02 10:05,B,17,Ventilação: fan fault\n"


def readings(first_day: int, last_day: int) -> str:
    """Of June 2024. The counter has more digits than single precision could keep."""
    powers = ",".join(f"{name}.ac_power [kW]" for name in "ABC")
    lines = [f"time,{powers},A.energy_total [kWh],plant.poa_irradiance [W/m2]"]
    time, total = datetime(2024, 6, 1), 12_345_678.901
    while time.day <= last_day:
        hour = time.hour + time.minute / 60
        sun = sin((hour - 6) / 13 * pi) if 6 < hour < 19 else 0
        output = [0 if _is_out(name, time) else 8 * sun for name in "ABC"]
        total += output[0] * STEP / timedelta(hours=1)
        cells = (*output, total, -9999 if time == SENTINEL_AT else 950 * sun)
        if time.day >= first_day:
            lines.append(f"{time:%Y-%m-%d %H:%M},{','.join(f'{cell:.3f}' for cell in cells)}")
        time += STEP
    return "\n".join(lines) + "\n"


def correction() -> str:
    """It replaces some of the first file's readings, so undoing it needs the undo log."""
    rows = (f"2024-06-03 {at},7.{n}\n" for n, at in enumerate(("12:00", "12:30", "13:00"), 7))
    return "time,A.ac_power [kW]\n" + "".join(rows)


def curve() -> str:
    volts = [38.6 * n / 60 for n in range(61)]
    amps = pvsystem.i_from_v(volts, 9.26, 2e-10, 0.3, 400, 1.575)
    rows = (f"{v:.3f},{i:.4f}\n" for v, i in zip(volts, amps, strict=True))
    return "Voltage (V),Current (A)\n" + "".join(rows)


def _is_out(inverter: str, time: datetime) -> bool:
    return inverter in OUTAGES and OUTAGES[inverter][0] <= time < OUTAGES[inverter][1]
