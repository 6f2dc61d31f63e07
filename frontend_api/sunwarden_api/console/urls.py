"""The console's routes."""

from collections.abc import Callable
from typing import cast

from django.contrib.auth.views import LogoutView
from django.http import HttpResponseBase
from django.urls import path

from sunwarden_api.console import accounts
from sunwarden_api.console.chart_library import chart_library
from sunwarden_api.console.explorer import explorer
from sunwarden_api.console.mutation_forms import MutationForm
from sunwarden_api.console.pages import (
    alarms,
    curves,
    devices,
    economics,
    import_forms,
    incidents,
    module_types,
    onboarding,
    organization,
    people,
    plant_edits,
    plants,
    portfolio,
    reports,
    routing,
    trackers,
)

View = Callable[..., HttpResponseBase]

# For members alone. Each is a route, its name, and a view or a form.
PAGES: list[tuple[str, str, View | type[MutationForm]]] = [
    ("", "portfolio", portfolio.portfolio),
    ("plants/new", "new_plant", plant_edits.NewPlant),
    ("plants/<id>", "plant", plants.overview),
    ("plants/<id>/equipment", "plant_equipment", plants.equipment),
    ("plants/<id>/equipment/new", "new_equipment", plant_edits.NewEquipment),
    ("plants/<id>/equipment/list", "import_equipment", plant_edits.ImportEquipment),
    ("plants/<id>/equipment/confirm", "confirm_estimates", plant_edits.ConfirmEstimates),
    ("plants/<id>/neighbours", "plant_neighbours", plants.neighbours),
    ("plants/<id>/data", "plant_data", plants.data),
    ("plants/<id>/data/upload", "upload", onboarding.upload),
    ("plants/<id>/data/progress", "progress", onboarding.progress),
    ("plants/<id>/data/event-log", "import_events", plant_edits.ImportEvents),
    ("plants/<id>/data/delete", "delete_readings", plant_edits.DeleteReadings),
    ("plants/<id>/degradation", "plant_degradation", plants.degradation),
    ("plants/<id>/curves", "plant_curves", curves.curves),
    ("plants/<id>/curves/new", "upload_curves", curves.Upload),
    ("plants/<id>/economics", "plant_economics", economics.economics),
    ("plants/<id>/settings", "plant_settings", plants.plant_settings),
    ("plants/<id>/settings/site", "change_plant", plant_edits.ChangePlant),
    ("plants/<id>/settings/analysis", "tune_plant", plant_edits.AnalysisSettings),
    ("plants/<id>/settings/tracker", "plant_tracker", trackers.PlantTracker),
    ("plants/<id>/settings/tariff", "set_tariff", plant_edits.Tariff),
    ("plants/<id>/settings/budget", "set_budget", plant_edits.Budget),
    ("plants/<id>/settings/work", "new_maintenance", plant_edits.Maintenance),
    ("plants/<id>/remove", "remove_plant", plant_edits.RemovePlant),
    ("work/<id>/remove", "remove_maintenance", plant_edits.RemoveMaintenance),
    ("imports/<id>/undo", "undo_import", import_forms.UndoImport),
    ("imports/<id>/retry", "retry_import", import_forms.RetryImport),
    ("imports/<id>/confirm", "confirm_import", import_forms.ConfirmImport),
    ("imports/<id>/discard", "discard_import", import_forms.DiscardImport),
    ("imports/<id>/read-again", "reread_import", import_forms.RereadImport),
    ("plants/<id>/data/read-again", "reread_shifted", import_forms.RereadShifted),
    ("mappings/<id>/remove", "remove_mapping", import_forms.RemoveMapping),
    ("equipment/<id>", "device", devices.device),
    ("equipment/<id>/change", "change_equipment", plant_edits.ChangeEquipment),
    ("equipment/<id>/tracker", "equipment_tracker", trackers.EquipmentTracker),
    ("equipment/<id>/merge", "merge_equipment", plant_edits.MergeEquipment),
    ("equipment/<id>/confirm", "confirm_estimate", plant_edits.ConfirmEstimate),
    ("alarms", "alarms", alarms.alarms),
    ("alarms/<id>", "alarm", alarms.alarm),
    ("alarms/<id>/acknowledge", "acknowledge", alarms.Acknowledge),
    ("alarms/<id>/comment", "comment", alarms.Comment),
    ("alarms/<id>/assign", "assign", alarms.Assign),
    ("alarms/<id>/snooze", "snooze", alarms.Snooze),
    ("alarms/<id>/close", "close", alarms.Close),
    ("incidents/<id>", "incident", incidents.incident),
    ("incidents/<id>/acknowledge", "acknowledge_incident", incidents.Acknowledge),
    ("incidents/<id>/close", "close_incident", incidents.Close),
    ("curves/<id>", "curve", curves.curve),
    ("curves/<id>/change", "change_curve", curves.Correct),
    ("curves/<id>/remove", "remove_curve", curves.Remove),
    ("repairs", "repairs", economics.repairs),
    ("reports", "reports", reports.reports),
    ("reports/new", "new_schedule", reports.Schedule),
    ("reports/<id>", "schedule", reports.Schedule),
    ("reports/<id>/send", "send_report", reports.Send),
    ("reports/<id>/remove", "remove_schedule", reports.Remove),
    ("settings", "settings", organization.settings),
    ("settings/members", "members", people.members),
    ("settings/members/new", "invite", people.Invite),
    ("settings/members/<id>", "member", people.ChangeMember),
    ("settings/members/<id>/remove", "remove_member", people.RemoveMember),
    ("settings/invitations/<id>/remove", "remove_invitation", people.RemoveInvitation),
    ("settings/tokens", "tokens", people.tokens),
    ("settings/tokens/new", "new_token", people.NewToken),
    ("settings/tokens/<id>/revoke", "revoke_token", people.RevokeToken),
    ("settings/modules", "module_types", module_types.module_types),
    ("settings/modules/new", "new_module_type", module_types.Datasheet),
    ("settings/modules/<id>", "module_type", module_types.Datasheet),
    ("settings/modules/<id>/remove", "remove_module_type", module_types.Remove),
    ("settings/contacts", "contacts", routing.contacts),
    ("settings/contacts/new", "new_contact", routing.Contact),
    ("settings/contacts/<id>", "contact", routing.Contact),
    ("settings/contacts/<id>/remove", "remove_contact", routing.RemoveContact),
    ("settings/test/<id>", "send_test", routing.SendTest),
    ("settings/routing", "routing", routing.routing),
    ("settings/rules/new", "new_rule", routing.Rule),
    ("settings/rules/<id>", "rule", routing.Rule),
    ("settings/rules/<id>/remove", "remove_rule", routing.RemoveRule),
    ("settings/webhooks/new", "new_webhook", routing.Webhook),
    ("settings/webhooks/<id>", "webhook", routing.Webhook),
    ("settings/webhooks/<id>/remove", "remove_webhook", routing.RemoveWebhook),
    ("settings/deliveries", "deliveries", routing.deliveries),
    ("settings/deliveries/<id>/resend", "resend_delivery", routing.Resend),
    ("settings/opt-outs/<id>/remove", "remove_opt_out", routing.RemoveOptOut),
    ("settings/audit", "audit", organization.audit),
    ("settings/organization", "organization", organization.organization),
    ("settings/organization/change", "change_organization", organization.Change),
    ("settings/organization/costs", "costs", organization.Costs),
    ("settings/organization/export", "export", organization.Export),
    ("settings/organization/delete", "delete_organization", organization.Delete),
    ("settings/portfolios/new", "new_portfolio", organization.Portfolio),
    ("settings/portfolios/<id>", "change_portfolio", organization.Portfolio),
    ("settings/portfolios/<id>/remove", "remove_portfolio", organization.RemovePortfolio),
    ("switch", "switch", organization.switch),
]


def _routed(view: View | type[MutationForm]) -> View:
    return cast(type[MutationForm], view).as_view() if isinstance(view, type) else view


urlpatterns = [
    *(path(route, _routed(view), name=name) for route, name, view in PAGES),
    path("sign-in", accounts.SignIn.as_view(), name="sign_in"),
    path("sign-out", LogoutView.as_view(), name="sign_out"),
    path("password", accounts.ChangePassword.as_view(), name="change_password"),
    path("password/forgotten", accounts.forgot_password, name="forgot_password"),
    path("password/<uidb64>/<token>", accounts.SetPassword.as_view()),
    path("join/<str:token>", accounts.join),
    path("explorer", explorer, name="explorer"),
    path("charts/<release>.js", chart_library, name="chart_library"),
]
