"""A report's lists of energy balances and batteries. Most plants have neither."""

from django.utils.translation import gettext as _

from sunwarden.reports.data import Report
from sunwarden.reports.sections import Section
from sunwarden.utils.spreadsheets import Sheet, SheetColumn


def balances(report: Report) -> Section | None:
    figures = _balance_columns()
    columns = [SheetColumn(_("Plant"), is_detail=report.is_of_plant), *figures.values()]
    rows = [
        [site.name, *(getattr(balance, name) for name in figures)]
        for site, balance in report.balances
    ]
    caption = _(
        "Own use is the PV output that was not exported, and self-consumption is its share. "
        "Self-sufficiency is the share of the load that was not imported. They count only "
        "the time for which all their readings are in."
    )
    return Section(Sheet(_("Energy balance"), columns, rows), caption) if rows else None


def batteries(report: Report) -> Section | None:
    figures = _battery_columns()
    columns = [SheetColumn(_("Plant"), is_detail=report.is_of_plant), SheetColumn(_("Battery"))]
    rows = [
        [item.plant.name, item.name, *(getattr(battery, name) for name in figures)]
        for item, battery in report.batteries
    ]
    caption = _(
        "A cycle is a discharge of the whole capacity. A dash is for want of cycles, of a "
        "capacity, or of readings."
    )
    table = Sheet(_("Batteries"), [*columns, *figures.values()], rows)
    return Section(table, caption) if rows else None


def _balance_columns() -> dict[str, SheetColumn]:
    return {
        "pv_kwh": SheetColumn(_("PV (kWh)"), ",.0f"),
        "load_kwh": SheetColumn(_("Load (kWh)"), ",.0f"),
        "own_use_kwh": SheetColumn(_("Own use (kWh)"), ",.0f"),
        "import_kwh": SheetColumn(_("Import (kWh)"), ",.0f"),
        "export_kwh": SheetColumn(_("Export (kWh)"), ",.0f"),
        "self_consumption": SheetColumn(_("Self-consumption"), ".1%"),
        "self_sufficiency": SheetColumn(_("Self-sufficiency"), ".1%"),
        "completeness": SheetColumn(_("Time counted"), ".1%", is_detail=True),
    }


def _battery_columns() -> dict[str, SheetColumn]:
    return {
        "charge_kwh": SheetColumn(_("Charged (kWh)"), ",.0f"),
        "discharge_kwh": SheetColumn(_("Discharged (kWh)"), ",.0f"),
        "cycles": SheetColumn(_("Cycles"), ",.1f"),
        "round_trip_efficiency": SheetColumn(_("Round-trip efficiency"), ".1%"),
        "usable_capacity_kwh": SheetColumn(_("Usable capacity (kWh)"), ",.1f"),
        "mean_state_of_charge": SheetColumn(_("Mean state of charge (%)"), ".0f", is_detail=True),
    }
