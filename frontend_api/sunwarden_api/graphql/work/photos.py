"""Work orders' photos, and the mutations that add, caption and delete them."""

from datetime import datetime
from uuid import UUID

import strawberry
from django.urls import reverse

from sunwarden.tenants.access import Permission
from sunwarden.utils.ids import public_id
from sunwarden.work import models, photos
from sunwarden.work.queries import visible_orders
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import field
from sunwarden_api.graphql.core.files import FileInput
from sunwarden_api.graphql.core.lazy_types import WorkOrder
from sunwarden_api.graphql.core.model_types import column, group_by
from sunwarden_api.graphql.core.mutations import DeleteInput, DeletePayload, Payload, mutation
from sunwarden_api.graphql.core.relay import Node, row_of


@strawberry.type
class WorkPhoto(Node):
    """A photo of an order's work, as an upright JPEG without any metadata."""

    row: strawberry.Private[models.WorkPhoto]
    caption: str | None = column(blank_as_null=True)
    """What the photo shows. A client may read it once the order is done."""
    author: str = column()
    """Who added the photo."""
    created_at: datetime = column()
    """When the photo was added."""
    width: int = column()
    """The stored photo's width in pixels."""
    height: int = column()
    """The stored photo's height in pixels."""

    @field()
    def work_order(self) -> WorkOrder:
        """The order that the photo belongs to."""
        return self.related("order")

    @field()
    def path(self) -> str:
        """The photo's path on this server. A `GET` needs the same token or session."""
        return reverse("photo_file", args=[public_id(self.row)])

    @field()
    def thumbnail_path(self) -> str:
        """The path of a copy whose longer side has 400 pixels at most."""
        return reverse("photo_thumbnail", args=[public_id(self.row)])


def photos_of(orders: list[models.WorkOrder]) -> dict[UUID, list[models.WorkPhoto]]:
    rows = models.WorkPhoto.objects.filter(order__in=orders).order_by("created_at", "id")
    return group_by(rows, "order_id")


@strawberry.input
class AddWorkPhotoInput:
    """A photo for a work order."""

    id: strawberry.ID
    """The order's id."""
    file: FileInput
    """A JPEG, PNG or WebP picture. Send one of over 11 MB to `/work-orders/ID/photos` instead."""
    caption: str = ""
    """What the photo shows."""


@strawberry.input
class UpdateWorkPhotoInput:
    """A photo's new caption."""

    id: strawberry.ID
    """The photo's id."""
    caption: str | None
    """What the photo shows. Null removes the caption."""


@strawberry.type
class WorkPhotoPayload(Payload):
    """The result of adding or changing a photo."""

    photo: WorkPhoto | None = None
    """The photo as it is stored."""


@strawberry.type
class WorkPhotoMutations:
    @mutation(Permission.WORK)
    def add_work_photo(self, info: Info, input: AddWorkPhotoInput) -> WorkPhotoPayload:
        """Turns a photo upright, scales it, and stores it without its metadata.

        A photo that the order has already is not stored again.
        """
        actor = info.context.actor
        order = row_of(input.id, visible_orders(actor), "id")
        photo = photos.add_photo(order, actor.name, input.file.content(), input.caption)
        return WorkPhotoPayload(photo=WorkPhoto(row=photo))

    @mutation(Permission.WORK)
    def update_work_photo(self, info: Info, input: UpdateWorkPhotoInput) -> WorkPhotoPayload:
        """Changes a photo's caption."""
        photo = row_of(input.id, photos.visible_photos(info.context.actor), "id")
        photos.set_caption(photo, input.caption or "")
        return WorkPhotoPayload(photo=WorkPhoto(row=photo))

    @mutation(Permission.WORK)
    def delete_work_photo(self, info: Info, input: DeleteInput) -> DeletePayload:
        """Deletes a photo for good."""
        actor = info.context.actor
        photos.delete_photo(row_of(input.id, photos.visible_photos(actor), "id"), actor.name)
        return DeletePayload(deleted_id=input.id)
