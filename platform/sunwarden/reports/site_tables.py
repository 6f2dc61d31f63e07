"""A report's lists of energy balances and batteries. Most plants have neither."""

from sunwarden.reports.data import MonthlyReport
from sunwarden.reports.tables import Section
from sunwarden.utils.spreadsheets import Sheet, SheetColumn

_BALANCE = {
    "pv_kwh": SheetColumn("PV (kWh)", ",.0f"),
    "load_kwh": SheetColumn("Load (kWh)", ",.0f"),
    "own_use_kwh": SheetColumn("Own use (kWh)", ",.0f"),
    "import_kwh": SheetColumn("Import (kWh)", ",.0f"),
    "export_kwh": SheetColumn("Export (kWh)", ",.0f"),
    "self_consumption": SheetColumn("Self-consumption", ".1%"),
    "self_sufficiency": SheetColumn("Self-sufficiency", ".1%"),
    "completeness": SheetColumn("Time counted", ".1%", is_detail=True),
}
_BATTERY = {
    "charge_kwh": SheetColumn("Charged (kWh)", ",.0f"),
    "discharge_kwh": SheetColumn("Discharged (kWh)", ",.0f"),
    "cycles": SheetColumn("Cycles", ",.1f"),
    "round_trip_efficiency": SheetColumn("Round-trip efficiency", ".1%"),
    "usable_capacity_kwh": SheetColumn("Usable capacity (kWh)", ",.1f"),
    "mean_state_of_charge": SheetColumn("Mean state of charge (%)", ".0f", is_detail=True),
}


def site_sections(report: MonthlyReport) -> list[Section]:
    """Return the lists that have rows."""
    plant = SheetColumn("Plant", is_detail=report.is_of_plant)
    balances = Sheet(
        "Energy balance",
        [plant, *_BALANCE.values()],
        [
            [site.name, *(getattr(balance, name) for name in _BALANCE)]
            for site, balance in report.balances
        ],
    )
    batteries = Sheet(
        "Batteries",
        [plant, SheetColumn("Battery"), *_BATTERY.values()],
        [
            [item.plant.name, item.name, *(getattr(figures, name) for name in _BATTERY)]
            for item, figures in report.batteries
        ],
    )
    sections = [
        Section(
            balances,
            "Own use is the PV output that was not exported, and self-consumption is its share. "
            "Self-sufficiency is the share of the load that was not imported. They count only "
            "the time for which all their readings are in.",
        ),
        Section(
            batteries,
            "A cycle is a discharge of the whole capacity. A dash is for want of cycles, of a "
            "capacity, or of readings.",
        ),
    ]
    return [section for section in sections if section.table.rows]
