"""The simulated plants. They stand in the south of Portugal, where every month has sun."""

from itertools import accumulate, pairwise
from math import inf

from sunwarden.demo.building import Building
from sunwarden.demo.stories import DemoRepair, Event, Handling, Story, Traced, TracerVisit
from sunwarden.work.models import WorkState
from sunwarden_kernels.glossary import HOUR, AlarmKind
from sunwarden_kernels.simulation.scenario import (
    MODULES,
    Nuisances,
    PlantedFault,
    Scenario,
    Trouble,
)

YEAR, QUARTER_HOUR = 365.25, HOUR // 4
SUNNY = (0.6, 0.25, 0.15)
COAST, INLAND = "Algarve (simulated)", "Alentejo (simulated)"
COAST_CLOUDS, INLAND_CLOUDS, TOWN_CLOUDS = 100_000, 200_000, 300_000
MULTI, MONO = "Multicrystalline silicon", "Monocrystalline silicon"

_OVERVOLTAGE = PlantedFault("INV2", -69.55, -69.38)

HILLSIDE = Story(
    "Hillside (simulated)",
    "REC Solar REC245PE",
    Scenario(
        seed=1,
        days=90,
        inverters=3,
        combiners=3,
        strings=8,
        has_sensors=True,
        step=QUARTER_HOUR,
        latitude=37.2137,
        longitude=-8.0214,
        weather=SUNNY,
        cloud_seed=COAST_CLOUDS,
        faults=(
            _OVERVOLTAGE,
            PlantedFault("INV1/CB3", -25.6, -22.5),
            PlantedFault("INV3/CB1/S4", -35, inf, 2 / MODULES),
            PlantedFault("INV3/CB1/S7", -90, inf, 1 / (3 * MODULES)),
            PlantedFault("INV1/CB2/S7", -5.5, inf),
        ),
    ),
    {"portfolio": COAST, "tariff": 0.08, "technology": MULTI},
    grid_faults=(_OVERVOLTAGE,),
    events=(
        Event(-69.55, "INV2", "E101", "Grid overvoltage: AC breaker tripped"),
        Event(-69.38, "INV2", "I001", "Feeding in again"),
        Event(-25.6, "INV1/CB3", "E305", "DC breaker open"),
        Event(-12.45, "INV3", "W210", "Fan speed low"),
        Event(-5.5, "INV1/CB2/S7", "W310", "String fuse monitor: no current"),
    ),
    visits=(
        TracerVisit(
            -8,
            (
                *(Traced(f"INV3/CB1/S{number}") for number in (1, 2, 3, 5, 6, 8)),
                Traced("INV3/CB1/S4", bypassed_substrings=6),
                Traced("INV3/CB1/S7", bypassed_substrings=1),
            ),
        ),
    ),
    handlings=(
        Handling(
            "INV2",
            AlarmKind.OUTAGE,
            "The log shows a trip on overvoltage.",
            DemoRepair("ac_breaker_opens_early", "The AC breaker tripped, and was reset.", 1, {}),
        ),
        Handling(
            "INV1/CB3",
            AlarmKind.OUTAGE,
            "The breaker will not stay closed. A new one is ordered.",
            DemoRepair(
                "dc_breaker_opens_early",
                "A worn DC breaker, now replaced.",
                2.5,
                {"DC breaker": 230},
            ),
        ),
        Handling(
            "INV3/CB1/S4",
            AlarmKind.UNDERPERFORMANCE,
            "The curve is two modules short. Bring bypass diodes on the next visit.",
            state=WorkState.ASSIGNED,
            due_in_days=-2,
        ),
    ),
)

# A connector corrodes: 0.5 ohms for each module cost 13 % of the power.
_CORRODING = tuple(
    TracerVisit(
        day,
        (*(Traced(f"INV2/S{n}") for n in (1, 2, 4)), Traced("INV2/S3", added_resistance=ohms)),
    )
    for day, ohms in ((-52, 0), (-38, 0.1), (-26, 0.25), (-14, 0.38), (-2, 0.5))
)

RIVERSIDE = Story(
    "Riverside (simulated)",
    "Canadian Solar Inc CS6P 245M",
    Scenario(
        seed=2,
        days=60,
        inverters=8,
        combiners=0,
        strings=4,
        has_sensors=True,
        step=QUARTER_HOUR,
        latitude=37.1712,
        longitude=-7.9683,
        weather=SUNNY,
        cloud_seed=COAST_CLOUDS,
        dc_to_ac=1.25,
        nuisances=Nuisances(maintenance=(PlantedFault("INV4", -18.62, -18.4),)),
        faults=(
            PlantedFault("INV2/S3", -46, -3, 0.13, Trouble.DRIFT),
            PlantedFault("INV2/S3", -3, inf, 0.13),
            PlantedFault("INV7/S1", -33.5, -27.55),
            PlantedFault("INV8/S2", -24, inf, 0.8, Trouble.SHADE, (10, 12)),
            PlantedFault("INV5", -3.55, inf),
        ),
    ),
    {"portfolio": COAST, "tariff": 0.095, "technology": MONO},
    events=(
        Event(-33.5, "INV7", "W310", "String fuse blown at input 1"),
        Event(-6.42, "INV5", "W210", "Fan speed low"),
        Event(-4.45, "INV5", "W220", "Heat sink overtemperature"),
        Event(-3.55, "INV5", "E900", "Power stage fault: shut down"),
    ),
    visits=_CORRODING,
    handlings=(
        Handling(
            "INV7/S1",
            AlarmKind.OUTAGE,
            "The inverter reports a blown fuse.",
            DemoRepair(
                "fuse_opens_early", "A blown string fuse, now replaced.", 0.5, {"String fuse": 9}
            ),
        ),
        Handling(
            "INV5",
            AlarmKind.OUTAGE,
            "The maker is sending a power stage under warranty.",
            state=WorkState.IN_PROGRESS,
            due_in_days=1,
        ),
        Handling(
            "INV2/S3",
            AlarmKind.UNDERPERFORMANCE,
            "Its resistance grows from curve to curve. Look for a corroded connector.",
            state=WorkState.OPEN,
            due_in_days=10,
        ),
    ),
)

WAREHOUSE = Story(
    "Warehouse roof (simulated)",
    "Sharp NU U245P1",
    Scenario(
        seed=3,
        days=40,
        inverters=4,
        combiners=0,
        strings=3,
        has_sensors=True,
        step=QUARTER_HOUR,
        latitude=38.0764,
        longitude=-7.7085,
        weather=SUNNY,
        cloud_seed=INLAND_CLOUDS,
        nuisances=Nuisances(curtailed_days=0.15, logs_power_limit=True, dropouts=0.02),
        faults=(
            PlantedFault("INV3", -20.55, -18.5, trouble=Trouble.SILENCE),
            PlantedFault("plant", -13.55, -12.4, trouble=Trouble.FROZEN),
            PlantedFault("INV1", -7.52, -7.49, trouble=Trouble.SENTINEL),
            PlantedFault("plant", -2.5, -2.48, trouble=Trouble.SENTINEL),
        ),
    ),
    {"portfolio": INLAND, "tariff": 0.14, "technology": MONO},
    events=(
        Event(-16.65, "INV4", "E402", "Insulation resistance low"),
        Event(-15.66, "INV4", "E402", "Insulation resistance low"),
        Event(-0.4, "INV2", "E501", "Arc fault detected"),
    ),
    handlings=(
        Handling(
            "INV4",
            AlarmKind.DEVICE_EVENT,
            "It comes with the morning dew.",
            DemoRepair("dc_cable_short", "A chafed DC cable, now replaced.", 3, {"DC cable": 95}),
        ),
        Handling(
            "INV3",
            AlarmKind.NO_DATA,
            "Its network switch was restarted.",
            state=WorkState.CANCELLED,
        ),
    ),
)

_QUARRY_DAYS, _LIFE_YEARS = round(4 * YEAR) + 31, 20
# Dust settles until it rains.
_RAINS = accumulate((47, 31, 68, 39, 55, 26, 74) * 12, initial=-_QUARRY_DAYS)
_DUST = tuple(
    PlantedFault("plant", start, end, 0.0008 * (end - start), Trouble.DRIFT)
    for start, end in pairwise(_RAINS)
)


def _ageing(device: str, yearly: float) -> PlantedFault:
    end = _LIFE_YEARS * YEAR - _QUARRY_DAYS
    return PlantedFault(device, -_QUARRY_DAYS, end, yearly * _LIFE_YEARS, Trouble.DRIFT)


OLD_QUARRY = Story(
    "Old Quarry (simulated)",
    "Yingli Energy China YL245P 29b",
    Scenario(
        seed=4,
        days=_QUARRY_DAYS,
        inverters=4,
        combiners=0,
        strings=24,
        logs_strings=False,
        has_sensors=True,
        step=HOUR,
        latitude=38.0318,
        longitude=-7.6427,
        weather=SUNNY,
        cloud_seed=INLAND_CLOUDS,
        faults=(
            _ageing("plant", 0.0045),
            _ageing("INV3", 0.009),
            *_DUST,
            PlantedFault("INV1", -1130.55, -1121.5),
            PlantedFault("INV4", -700, -655, 0.25),
            PlantedFault("INV2", -290.55, -285.5),
        ),
    ),
    {
        "portfolio": INLAND,
        "tariff": 0.11,
        "technology": MULTI,
        "settings": {"warranty_rate": -0.7, "cleaning_cost": 250},
    },
    handlings=(
        Handling(
            "INV1",
            AlarmKind.OUTAGE,
            "It does not restart.",
            DemoRepair(
                "inverter_dead", "A failed control board, now replaced.", 6, {"Control board": 2050}
            ),
        ),
        Handling(
            "INV4",
            AlarmKind.UNDERPERFORMANCE,
            "One of its four power modules is cold.",
            DemoRepair(
                "inverter_derated",
                "A failed power module, now replaced.",
                4,
                {"Power module": 1390},
            ),
        ),
        Handling(
            "INV2",
            AlarmKind.OUTAGE,
            "There is no voltage at its terminals.",
            DemoRepair(
                "ac_cable_open", "A digger cut the AC cable, now spliced.", 8, {"Cable joint": 540}
            ),
        ),
        Handling("INV3", AlarmKind.DEGRADATION, "A warranty claim is being prepared."),
    ),
    # On the evening before one of the nights in which its dust goes.
    cleaned=[fault.end for fault in _DUST if fault.end < 0][-2] - 0.25,
)

SUPERMARKET = Story(
    "Supermarket (simulated)",
    "Sharp NU U245P1",
    Scenario(
        seed=5,
        days=40,
        inverters=2,
        combiners=0,
        strings=9,
        logs_strings=False,
        has_sensors=True,
        step=QUARTER_HOUR,
        latitude=38.5612,
        longitude=-7.9135,
        weather=SUNNY,
        cloud_seed=TOWN_CLOUDS,
    ),
    {"portfolio": INLAND, "tariff": 0.06, "technology": MONO},
    building=Building(closed_kw=17, open_kw=32, battery_kwh=45, battery_kw=20, export_limit_kw=25),
)

STORIES = (HILLSIDE, RIVERSIDE, WAREHOUSE, SUPERMARKET, OLD_QUARRY)
