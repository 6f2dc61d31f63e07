"""Alarms have no jobs of their own: they follow each analysis, within its transaction."""

from datetime import date

from django.dispatch import receiver

from sunwarden.alarms.incidents import forget_equipment
from sunwarden.alarms.reconcile import reconcile
from sunwarden.analysis.episodes import EpisodeChanges
from sunwarden.analysis.signals import analysis_finished
from sunwarden.analysis.upgrades import Upgrade
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Equipment
from sunwarden.assets.signals import deleting_equipment


@receiver(analysis_finished)
def _reconcile(
    layout: Layout,
    alarms_since: date,
    upgrade: Upgrade | None,
    changes: EpisodeChanges | None = None,
    **_: object,
) -> None:
    reconcile(layout, alarms_since, upgrade, changes)


@receiver(deleting_equipment)
def _forget(sender: Equipment, **_: object) -> None:
    forget_equipment(sender)
