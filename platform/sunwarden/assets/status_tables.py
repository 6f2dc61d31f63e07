"""Ready tables of makers' status codes. docs/rules.md credits their sources.

A code is a commanded stop only where its source says so, since that excuses an outage.
"""

from enum import StrEnum

from sunwarden_kernels.glossary import StatusMeaning

NORMAL, FAULT, DERATING, STOP = StatusMeaning


class ReadyTable(StrEnum):
    SUNSPEC = "sunspec"
    SUNSPEC_701 = "sunspec_701"
    FRONIUS = "fronius"
    HUAWEI = "huawei"
    KOSTAL = "kostal"
    SMA = "sma"
    SUNGROW = "sungrow"


_SUNSPEC = (
    ("Off", NORMAL),
    ("Sleeping", NORMAL),
    ("Starting", NORMAL),
    ("Running", NORMAL),
    ("Throttled", DERATING),
    ("Shutting down", NORMAL),
    ("Fault", FAULT),
    ("Standby", NORMAL),
)

# Each code's text and meaning.
READY_TABLES: dict[ReadyTable, dict[int, tuple[str, StatusMeaning]]] = {
    ReadyTable.SUNSPEC: dict(enumerate(_SUNSPEC, 1)),
    ReadyTable.SUNSPEC_701: dict(enumerate(_SUNSPEC)),
    ReadyTable.FRONIUS: {
        **dict.fromkeys(range(7), ("Starting", NORMAL)),
        7: ("Running", NORMAL),
        8: ("Standby", NORMAL),
        9: ("Loading its firmware", NORMAL),
        10: ("Error", FAULT),
        11: ("Idle", NORMAL),
        12: ("Ready", NORMAL),
        13: ("Sleeping", NORMAL),
    },
    ReadyTable.HUAWEI: {
        **dict.fromkeys(range(4), ("Standby", NORMAL)),
        256: ("Starting", NORMAL),
        512: ("On grid", NORMAL),
        513: ("Power limited", DERATING),
        514: ("Derating itself", DERATING),
        515: ("Running off grid", NORMAL),
        768: ("Stopped by a fault", FAULT),
        769: ("Stopped by command", STOP),
        770: ("Stopped by the ground overvoltage relay", FAULT),
        771: ("Stopped for lost communication", FAULT),
        772: ("Stopped by a power limit", STOP),
        773: ("Waiting for a manual start", FAULT),
        774: ("DC switch open", FAULT),
        775: ("Rapid shutdown", FAULT),
        776: ("Too little input power", NORMAL),
        **dict.fromkeys(range(1025, 1030), ("Following the grid's schedule", NORMAL)),
        2048: ("I-V scan", NORMAL),
        40960: ("No light", NORMAL),
        45056: ("Lost by the logger", FAULT),
    },
    ReadyTable.KOSTAL: {
        0: ("Off", NORMAL),
        **dict.fromkeys((1, 2, 3, 4, 11, 12), ("Starting", NORMAL)),
        6: ("Feeding in", NORMAL),
        7: ("Throttled", DERATING),
        8: ("Switched off from outside", STOP),
        9: ("Updating", NORMAL),
        10: ("Standby", NORMAL),
        13: ("Switched off by the grid", FAULT),
        14: ("Overheating", FAULT),
        15: ("Shutdown", NORMAL),
        16: ("Unsuitable DC voltage", NORMAL),
    },
    ReadyTable.SMA: {
        35: ("Fault", FAULT),
        295: ("MPP", NORMAL),
        303: ("Off", NORMAL),
        307: ("OK", NORMAL),
        309: ("Operating", NORMAL),
        381: ("Stop", NORMAL),
        443: ("Constant voltage", NORMAL),
        455: ("Warning", NORMAL),
        557: ("Derating for temperature", DERATING),
        1392: ("Error", FAULT),
        1393: ("Waiting for PV voltage", NORMAL),
        1394: ("Waiting for a valid grid", FAULT),
        1455: ("Emergency stop", FAULT),
        1466: ("Waiting", NORMAL),
        1467: ("Starting", NORMAL),
        1468: ("Searching for the MPP", NORMAL),
        1469: ("Shutting down", NORMAL),
        1470: ("Disruption", FAULT),
        1480: ("Waiting for the grid operator", STOP),
    },
    ReadyTable.SUNGROW: {
        0x0000: ("Running", NORMAL),
        0x1200: ("First standby", NORMAL),
        0x1300: ("Stopped by key", STOP),
        0x1400: ("Standby", NORMAL),
        0x1500: ("Emergency stop", FAULT),
        0x1600: ("Starting", NORMAL),
        0x2500: ("Communication fault", FAULT),
        0x5500: ("Fault", FAULT),
        0x8000: ("Stopped", NORMAL),
        0x8100: ("Derating", DERATING),
        0x8200: ("Dispatched", DERATING),
        0x9100: ("Running with a warning", NORMAL),
    },
}
