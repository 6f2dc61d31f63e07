"""What contracts do when the apps below them tell of a change."""

from django.dispatch import receiver

from sunwarden.assets.contract_specs import ContractSpec
from sunwarden.assets.models import Plant
from sunwarden.assets.signals import contract_stated
from sunwarden.contracts.edits import replace_plant_file_contract
from sunwarden.contracts.outlook.jobs import OUTLOOK
from sunwarden.contracts.response.jobs import CLOCKS

# Importing them registers their modules' jobs and receivers.
__all__ = ["CLOCKS", "OUTLOOK"]


@receiver(contract_stated)
def _store_contract(sender: Plant, spec: ContractSpec | None, **_: object) -> list[str]:
    return replace_plant_file_contract(sender, spec)
