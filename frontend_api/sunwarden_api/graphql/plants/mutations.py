"""Mutations of plants and their tariffs."""

from datetime import date

import strawberry

from sunwarden.assets import models, plant_edits
from sunwarden.assets.plants import delete_plant
from sunwarden.assets.tariffs import set_tariff
from sunwarden.errors import InputError
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import described, input_values, optional
from sunwarden_api.graphql.core.mutations import (
    SAVING,
    DeletePayload,
    Payload,
    mutation,
)
from sunwarden_api.graphql.core.relay import row_of
from sunwarden_api.graphql.core.scalars import check_day
from sunwarden_api.graphql.plants.settings import PlantSettingsInput
from sunwarden_api.graphql.plants.types import Plant


@strawberry.input(description=SAVING)
class SavePlantInput:
    id: strawberry.ID | None = optional("The one to change.")
    name: str | None = optional("Needed for a new one. Unique in the organization.")
    portfolio: strawberry.ID | None = optional("Needed for a new one, if there are several.")
    latitude: float | None = optional("Needed for a new one: degrees north.")
    longitude: float | None = optional("Needed for a new one: degrees east.")
    timezone: str | None = optional("Needed for a new one: an IANA name.")
    currency: str | None = optional("An ISO 4217 code.")
    tariff: float | None = optional(
        "What a kWh earns today. It corrects; `setTariff` dates a change."
    )
    dc_kw: float | None = optional("In kWp; else the sum of its equipment's.")
    ac_kw: float | None = optional("In kW; else the sum of its equipment's.")
    tilt: float | None = optional("Degrees from the horizontal.")
    azimuth: float | None = optional("Degrees clockwise from north.")
    module: str | None = optional("A module type's name, or one of the CEC library.")
    gamma_pdc: float | None = optional("The change of power for each K, such as -0.004.")
    technology: str | None = optional("Of its modules, for the fleet's degradation.")
    notify: list[str] | None = optional("Email addresses and phone numbers to tell of its alarms.")
    settings: PlantSettingsInput | None = optional("Null resets them all.")


@strawberry.input(description="Which plant to remove.")
class DeletePlantInput:
    id: strawberry.ID = described("Its id.")
    name: str = described("Its name, to confirm.")


@strawberry.type(description="The answer to `savePlant`.")
class SavePlantPayload(Payload):
    plant: Plant | None = described("As it is now.", None)


@strawberry.input(description="A tariff, past or to come.")
class SetTariffInput:
    plant: strawberry.ID = described("The plant that it is for.")
    price: float | None = described("Of a kWh; null removes this tariff.")
    valid_from: date | None = described("Else since ever.", None)


@strawberry.type(description="The answer to `setTariff`.")
class SetTariffPayload(Payload):
    plant: Plant | None = described("As it is now.", None)


@strawberry.type
class PlantMutations:
    @mutation("Creates or changes a plant. Its results are worked out again.", Permission.CONFIGURE)
    def save_plant(self, info: Info, input: SavePlantInput) -> SavePlantPayload:
        values = input_values(input)
        id, portfolio = values.pop("id", None), values.pop("portfolio", None)
        row = models.Plant() if id is None else row_of(id, models.Plant, "id")
        if portfolio is not None:
            row.portfolio = row_of(portfolio, models.Portfolio, "portfolio")
        elif id is None:
            row.portfolio = plant_edits.usual_portfolio(
                info.context.actor.may(Permission.ADMINISTER)
            )
        if input.settings:
            values["settings"] = input.settings.changes()
        return SavePlantPayload(plant=Plant(row=plant_edits.edit_plant(row, values)))

    @mutation("Removes a plant with all its readings and alarms, for good.", Permission.CONFIGURE)
    def delete_plant(self, input: DeletePlantInput) -> DeletePayload:
        if (plant := row_of(input.id, models.Plant, "id")).name != input.name:
            raise InputError("To confirm, give the plant's name exactly.", field="name")
        delete_plant(plant)
        return DeletePayload(deleted_id=input.id)

    @mutation("Sets what a kWh earns from a day on. Alarms are priced again.", Permission.CONFIGURE)
    def set_tariff(self, input: SetTariffInput) -> SetTariffPayload:
        if input.valid_from:
            check_day(input.valid_from, "validFrom")
        plant = row_of(input.plant, models.Plant, "plant")
        set_tariff(plant, input.valid_from, input.price)
        return SetTariffPayload(plant=Plant(row=plant))
