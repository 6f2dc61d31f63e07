"""The enumerations and scalars of the schema, and the checks on arguments that use them."""

from datetime import date, datetime, timedelta
from math import isfinite
from typing import NewType, SupportsFloat

import numpy as np
import strawberry
from strawberry.types.scalar import ScalarDefinition

from sunwarden.alarms.models import Change, Outcome
from sunwarden.assets.status_tables import ReadyTable
from sunwarden.assets.tariffs import TariffKind
from sunwarden.assets.values import WeatherProvider
from sunwarden.connections.models import ConnectionState, RemotePlantState
from sunwarden.contracts.closing.figures import StatementFigure
from sunwarden.contracts.closing.statements import ClosingWarning
from sunwarden.contracts.outlook.models import Guarantee, GuaranteeStatus
from sunwarden.contracts.response.records import PauseReason
from sunwarden.contracts.response.stages import ClockEnding, ResponseState
from sunwarden.contracts.response.terms import ClockHours, ResponseStage, Weekday
from sunwarden.data_lifecycle.models import ExportStatus
from sunwarden.errors import InputError
from sunwarden.intake.models import ImportStatus
from sunwarden.intake.questions import Reason
from sunwarden.intake.ways_in import WayKind
from sunwarden.monitoring.open_jobs import OpenJobKind
from sunwarden.notifications.models import DeliveryStatus, Medium, Purpose
from sunwarden.performance.models import AcceptanceKind
from sunwarden.performance.period_sums import Resolution
from sunwarden.reports.models import Edition, Language, ReportFormat, ReportPeriod, ReportSection
from sunwarden.tenants.models import Role, TokenScope
from sunwarden.utils.spreadsheets import Format
from sunwarden_kernels import glossary, references, yields
from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.curves.findings import Shape
from sunwarden_kernels.detection.conditions import Detector, Sensitivity
from sunwarden_kernels.detection.episodes import Pattern
from sunwarden_kernels.economics import modes
from sunwarden_kernels.estimates.unstated import Doubt
from sunwarden_kernels.performance.filters import Preset
from sunwarden_kernels.performance.plane import SourceKind
from sunwarden_kernels.performance.profiles import Facing

for enumeration, name, description in (
    (glossary.EquipmentKind, None, "The kind of equipment. Each plant's root is a PLANT."),
    (glossary.MeterRole, None, "What a meter measures: PV output, the grid, or the site's load."),
    (glossary.Quantity, None, "What a channel measures. A named channel's is OTHER."),
    (glossary.Flag, "ReadingFlag", "Why a reading is kept out of analyses."),
    (glossary.AlarmKind, None, "The kind of fault that an alarm reports."),
    (glossary.EventCategory, None, "What an event in a device's own log is about."),
    (glossary.StatusMeaning, None, "What a status code means. A STOP is one that was commanded."),
    (ReadyTable, "StatusTable", "A ready table of status codes. Later releases may add more."),
    (Doubt, "EstimateDoubt", "Why a size or an orientation could not be estimated."),
    (ImportStatus, None, "An import's status. It is QUEUED until a worker has finished."),
    (Reason, "QuestionReason", "Why an import stopped to ask. Later releases may add more."),
    (WayKind, "WayInKind", "How readings reach a plant. Later releases may add more."),
    (Pattern, "AlarmPattern", "How a fault showed itself. Later releases may add more."),
    (Shape, "CurveShape", "The ways in which an I-V curve can differ from a healthy one."),
    (Change, "AlarmChange", "What happened to an alarm."),
    (Outcome, "AlarmOutcome", "How an alarm was closed: REPAIRED, or ACCEPTED as normal."),
    (Medium, None, "The medium by which a message is sent."),
    (Purpose, "DeliveryPurpose", "Why a message was written. A SUMMARY sums up an import."),
    (
        DeliveryStatus,
        None,
        "A message's status. KEPT: saved on the server, as no mail server is set. CAPPED: over the "
        "daily limit of SMS.",
    ),
    (Resolution, "PeriodLength", "The length of periods. WHOLE is one period for all the days."),
    (
        Role,
        None,
        "A level of access: OWNER, ADMINISTRATOR, OPERATOR or VIEWER, from most to least. "
        "A TECHNICIAN works on the orders assigned to them, and a CLIENT sees its portfolios' "
        "results. Those two can use only fields that are described as open to them.",
    ),
    (TokenScope, None, "A token's use. READ only reads; PUSH only sends readings and events."),
    (ExportStatus, None, "An export's status. It is QUEUED until a worker has finished."),
    (OpenJobKind, "JobKind", "The kind of background work. Later releases may add more."),
    (Detector, None, "The rules that raise alarms: Sunwarden's own, or the published method."),
    (
        TariffKind,
        None,
        "What a tariff is for: energy that is fed in, or that the site uses itself.",
    ),
    (
        WeatherProvider,
        None,
        "The service from which weather is fetched, which is sent each plant's rounded "
        "coordinates. OPEN_METEO is free only for non-commercial use.",
    ),
    (Sensitivity, None, "How small a loss raises an alarm."),
    (Preset, "DegradationFilterSet", "The filters that choose hours for degradation analysis."),
    (
        SourceKind,
        "WeatherKind",
        "A kind of irradiance data. MODELLED comes from a weather service. "
        "CLEAR_SKY ignores clouds.",
    ),
    (
        AcceptanceKind,
        None,
        "A contract's test: PROVISIONAL (about two weeks) or FINAL (1-2 years).",
    ),
    (Facing, None, "Whether a plant's profile peaks earlier or later than its neighbour's."),
    (Format, "ExportFormat", "A spreadsheet's format. In either, text never becomes a formula."),
    (ConnectionState, None, "Whether a connection to a vendor's cloud works."),
    (RemotePlantState, None, "Whether a vendor's plant feeds a plant here, or why not."),
    (ReportFormat, None, "A report's format. PDF is for reading; XLSX has every row and digit."),
    (ReportPeriod, None, "The stretch of the calendar that a report covers."),
    (Language, "ReportLanguage", "A report's language."),
    (Edition, "ReportEdition", "Who a report is for."),
    (ReportSection, None, "A part of a report that can be left out."),
    (modes.Side, "InverterSide", "Where a failure lies: before the inverter, or from it on."),
    (modes.Part, "PlantPart", "The part of a plant that a failure affects."),
    (modes.PlantClass, None, "One of the published example plants, of 1 MW, 100 kW and 5 kW."),
    (modes.Solution, "MonitoringSolution", "A plant's kind of inverter and monitoring."),
    (
        modes.Noticed,
        None,
        "Whether monitoring notices a failure: always (BASE), with some makers (EXTENDED) or NO. "
        "ABSENT means that the plant has no such part.",
    ),
    (glossary.Severity, None, "How serious an alarm is."),
    (references.Window, "IndicatorWindow", "How far back an indicator's mean reaches."),
    (references.Verdict, None, "The meaning of an indicator's two quantiles (Tereso, 2021)."),
    (yields.Standing, None, "A device's rating: LOW is under 95 % of its peers; FAILED is zero."),
    (ClockHours, None, "The hours in which a response clock runs. DAYLIGHT is sunrise to sunset."),
    (Weekday, None, "A day of the week."),
    (ResponseStage, None, "A step of the response to a fault. Each is timed from the alarm."),
    (ResponseState, None, "How a response, or one stage of it, stands against its limits."),
    (ClockEnding, None, "How the fault of a response clock came to an end."),
    (PauseReason, None, "Why a response clock does not run for a while."),
    (Guarantee, None, "Something that a contract guarantees."),
    (GuaranteeStatus, None, "How a guarantee stands in its contract year."),
    (StatementFigure, None, "One of a month's main figures. Later releases may add more."),
    (ClosingWarning, None, "Something to look at before closing a month."),
):
    strawberry.enum(enumeration, name=name, description=description)

BigInt = NewType("BigInt", int)
Numbers = NewType("Numbers", object)
SCALARS: dict[object, ScalarDefinition] = {
    BigInt: strawberry.scalar(
        name="BigInt", serialize=int, description="A whole number that may need more than 32 bits."
    ),
    Numbers: strawberry.scalar(
        name="Numbers",
        serialize=lambda listed: listed,
        description="A JSON array of numbers, with null for what is not known.",
    ),
}

EARLIEST, LATEST = date(1900, 1, 1), date(2200, 1, 1)


def number(figure: SupportsFloat | None) -> float | None:
    """Round to seven digits, which is all that readings have. What is not known is null."""
    return None if figure is None or not isfinite(figure) else float(f"{float(figure):.7g}")


def numbers(figures: Floats, digits: int = 7) -> Numbers:
    """Round an array into one scalar, as resolving a list item by item is many times slower."""
    known = np.isfinite(figures := figures.astype(np.float64))
    sizes = np.abs(figures, where=known & (figures != 0), out=np.ones_like(figures))
    scale = 10 ** np.clip(digits - 1 - np.floor(np.log10(sizes)), 0, 15)
    listed = (np.rint(figures * scale) / scale).astype(object)
    listed[~known] = None
    return Numbers(listed.tolist())


def check_day(day: date, argument: str) -> None:
    if not EARLIEST <= day < LATEST:
        raise InputError(
            f"`{argument}` must be from {EARLIEST.year} to {LATEST.year}.", field=argument
        )


def check_days(first_day: date, last_day: date, max_days: int) -> None:
    check_day(first_day, "firstDay")
    if not timedelta(0) <= last_day - first_day < timedelta(days=max_days):
        raise InputError(
            f"From `firstDay` to `lastDay` must be 1 to {max_days} days.", field="lastDay"
        )


def check_moment(moment: datetime, argument: str) -> None:
    check_day(moment.date(), argument)
    if moment.tzinfo is None:
        raise InputError(f"`{argument}` needs an offset, such as +01:00 or Z.", field=argument)
