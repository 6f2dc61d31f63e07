"""The categories of downtime, after IEC TS 63019, and the signs by which the data suggest one."""

from enum import StrEnum

# In W/m². Daylight begins here in IEC 61724-1, and no contract's threshold may be lower.
MIN_THRESHOLD = 20


class Category(StrEnum):
    """Why a device was down. Where two excuse the same time, the later in this list holds."""

    FORCED_OUTAGE = "forced_outage"
    INFORMATION_UNAVAILABLE = "information_unavailable"
    PLANNED_CORRECTIVE_ACTION = "planned_corrective_action"
    SCHEDULED_MAINTENANCE = "scheduled_maintenance"
    OTHER = "other"
    OUT_OF_ENVIRONMENTAL_SPECIFICATION = "out_of_environmental_specification"
    REQUESTED_SHUTDOWN = "requested_shutdown"
    OUT_OF_ELECTRICAL_SPECIFICATION = "out_of_electrical_specification"
    SUSPENDED = "suspended"
    FORCE_MAJEURE = "force_majeure"


CATEGORIES = list(Category)
# Outside causes and agreed work.
USUALLY_EXCUSED = CATEGORIES[CATEGORIES.index(Category.SCHEDULED_MAINTENANCE) :]
LABELS = {
    Category.FORCED_OUTAGE: "Forced outage",
    Category.INFORMATION_UNAVAILABLE: "No information",
    Category.PLANNED_CORRECTIVE_ACTION: "Planned repair",
    Category.SCHEDULED_MAINTENANCE: "Scheduled maintenance",
    Category.OTHER: "Other agreed cause",
    Category.OUT_OF_ENVIRONMENTAL_SPECIFICATION: "Snow or weather",
    Category.REQUESTED_SHUTDOWN: "Curtailment or requested stop",
    Category.OUT_OF_ELECTRICAL_SPECIFICATION: "Grid outage",
    Category.SUSPENDED: "Work suspended",
    Category.FORCE_MAJEURE: "Force majeure",
}
# The everyday names that a plant file may use.
ALIASES = {
    "grid_outage": Category.OUT_OF_ELECTRICAL_SPECIFICATION,
    "curtailment": Category.REQUESTED_SHUTDOWN,
    "snow": Category.OUT_OF_ENVIRONMENTAL_SPECIFICATION,
    "maintenance": Category.SCHEDULED_MAINTENANCE,
    "planned_maintenance": Category.SCHEDULED_MAINTENANCE,
    "no_information": Category.INFORMATION_UNAVAILABLE,
}


class Sign(StrEnum):
    """What the readings show of a stretch of downtime."""

    STOPPED = "stopped"
    SILENT = "silent"
    LOW_LIGHT = "low_light"
    ALL_STOPPED = "all_stopped"
    SNOW = "snow"
    NO_GRID = "no_grid"
    ORDERED = "ordered"
    EXPORT_LIMIT = "export_limit"


# The category that each sign suggests, and the reason that people are given.
PROPOSALS = {
    Sign.STOPPED: (Category.FORCED_OUTAGE, "It gave nothing, and the data show no outside cause."),
    Sign.SILENT: (
        Category.INFORMATION_UNAVAILABLE,
        "It sent no readings, and no counter or meter shows all of its production.",
    ),
    Sign.LOW_LIGHT: (
        Category.OUT_OF_ENVIRONMENTAL_SPECIFICATION,
        "It started late or stopped early, in weak light.",
    ),
    Sign.ALL_STOPPED: (Category.OUT_OF_ELECTRICAL_SPECIFICATION, "All inverters stopped together."),
    Sign.SNOW: (Category.OUT_OF_ENVIRONMENTAL_SPECIFICATION, "The plant seemed to be under snow."),
    Sign.NO_GRID: (
        Category.OUT_OF_ELECTRICAL_SPECIFICATION,
        "All of the plant's readings of the grid's voltage or frequency were near zero.",
    ),
    Sign.EXPORT_LIMIT: (
        Category.REQUESTED_SHUTDOWN,
        "It raised no alarm, and the plant's export limit may have stopped it.",
    ),
    Sign.ORDERED: (
        Category.REQUESTED_SHUTDOWN,
        "A logged limit, a commanded stop or a negative price held it back.",
    ),
}
