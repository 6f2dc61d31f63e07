"""Adds photos to work orders, captions them and removes them."""

import hashlib

from django.db import transaction
from django.db.models import QuerySet

from sunwarden.errors import InputError, NotFoundError
from sunwarden.tenants.access import Actor
from sunwarden.utils.names import printable
from sunwarden.work import history
from sunwarden.work.models import WorkChange, WorkOrder, WorkPhoto, WorkState
from sunwarden.work.queries import visible_orders

MAX_BYTES, MAX_PHOTOS, MAX_CAPTION_LENGTH = 40 * 2**20, 30, 200
# The longer side, in pixels. A nameplate's small print can still be read.
PHOTO_SIDE, THUMBNAIL_SIDE = 2048, 400


def visible_photos(actor: Actor) -> QuerySet[WorkPhoto]:
    return WorkPhoto.objects.filter(order__in=visible_orders(actor))


@transaction.atomic
def add_photo(order: WorkOrder, author: str, upload: bytes, caption: str = "") -> WorkPhoto:
    """Store a photo without its metadata. One that the order has already is returned."""
    # Pillow is slow to load, and most processes never need it.
    from sunwarden.utils.images import clean_image

    caption = _clean_caption(caption)
    image = clean_image(upload, PHOTO_SIDE, MAX_BYTES, "file")
    thumbnail = clean_image(image.content, THUMBNAIL_SIDE, MAX_BYTES, "file").content
    digest = hashlib.sha256(image.content).digest()
    history.lock_order(order)
    if photo := order.photos.filter(digest=digest).first():
        set_caption(photo, caption or photo.caption)
        return photo
    if order.state == WorkState.CANCELLED:
        order.require_unfinished()
    if order.photos.count() >= MAX_PHOTOS:
        message = f"An order may have {MAX_PHOTOS} photos at most. Delete one first."
        raise InputError(message, field="file")
    photo = order.photos.create(
        caption=caption, author=author, digest=digest, thumbnail=thumbnail, **image._asdict()
    )
    history.record(order, WorkChange.PHOTO_ADDED, author)
    return photo


def set_caption(photo: WorkPhoto, caption: str) -> None:
    photo.caption = _clean_caption(caption)
    WorkPhoto.objects.filter(id=photo.id).update(caption=photo.caption)


@transaction.atomic
def delete_photo(photo: WorkPhoto, author: str) -> None:
    history.lock_order(order := photo.order)
    if not order.photos.filter(id=photo.id).delete()[0]:
        raise NotFoundError("There is no such photo.", field="id")
    history.record(order, WorkChange.PHOTO_REMOVED, author)


def _clean_caption(text: str) -> str:
    if len(caption := printable(" ".join(text.split()))) > MAX_CAPTION_LENGTH:
        message = f"The caption may have {MAX_CAPTION_LENGTH} characters at most."
        raise InputError(message, field="caption")
    return caption
