"""Makes an uploaded picture fit to keep: upright, scaled down, and with nothing but its pixels."""

import io
import threading
import warnings
from contextlib import suppress
from typing import NamedTuple

from PIL import Image, ImageOps, UnidentifiedImageError

from sunwarden.errors import InputError

FORMATS = ("JPEG", "PNG", "WEBP")
# A phone's sensor of 64 megapixels fits.
MAX_MEGAPIXELS = 70
JPEG_QUALITY = 82
# What stands at a HEIF file's fifth byte.
_HEIC = (b"ftyphei", b"ftyphev", b"ftypmif1", b"ftypmsf1")
# A large picture takes some hundred megabytes while it is decoded.
_one_at_a_time = threading.Lock()


class CleanImage(NamedTuple):
    """A picture that has been encoded anew, with its size in pixels."""

    content: bytes
    width: int
    height: int


def clean_image(
    upload: bytes, max_side: int, max_bytes: int, field: str, *, as_png: bool = False
) -> CleanImage:
    """Encode a picture anew as JPEG, or as PNG with its transparency.

    If it cannot be done, an `InputError` for `field` says why.
    """
    if len(upload) > max_bytes:
        sizes = f"{len(upload) / 2**20:.1f} MB, and may have {max_bytes / 2**20:g} MB at most"
        raise InputError(f"The picture has {sizes}.", field=field)
    with _one_at_a_time:
        image = _decoded(upload, max_side, field)
    # Only pixels are copied to a new picture, so no kind of metadata can follow.
    bare = Image.new(image.mode if as_png else "RGB", image.size, "white")
    bare.paste(image, mask=image if bare.mode != image.mode else None)
    bare.save(content := io.BytesIO(), "PNG" if as_png else "JPEG", quality=JPEG_QUALITY)
    return CleanImage(content.getvalue(), *bare.size)


def _decoded(upload: bytes, max_side: int, field: str) -> Image.Image:
    try:
        with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
            opened = Image.open(io.BytesIO(upload), formats=FORMATS)
        if opened.width * opened.height > MAX_MEGAPIXELS * 10**6:
            raise Image.DecompressionBombError
        image = _scaled(opened, max_side)
    except Image.DecompressionBombError:
        problem = f"The picture may have {MAX_MEGAPIXELS} megapixels at most. Send a smaller one."
    except UnidentifiedImageError:
        problem = _what_it_is(upload)
    # Pillow's decoders raise any of these for a spoilt file.
    except (OSError, SyntaxError, ValueError, EOFError):
        problem = "The picture is cut short or damaged. Send it again."
    else:
        # Cameras write EXIF that Pillow fails on in many ways, and the picture is still good.
        with suppress(Exception):
            ImageOps.exif_transpose(image, in_place=True)
        return image
    raise InputError(problem, field=field)


def _what_it_is(upload: bytes) -> str:
    if upload[4:12].startswith(_HEIC):
        return (
            "The picture is in the HEIC format, which cannot be read. Send it as JPEG. On an "
            "iPhone, choose Settings, Camera, Formats, Most Compatible."
        )
    return "That file is not a JPEG, PNG or WebP picture." if upload else "That file is empty."


def _scaled(image: Image.Image, max_side: int) -> Image.Image:
    """Decode and scale it, as RGB or RGBA."""
    scale = min(max_side / max(image.size), 1)
    # A JPEG can be decoded at a half or a quarter of its size, in a fraction of the time.
    image.draft("RGB", (max(int(image.width * scale), 1), max(int(image.height * scale), 1)))
    if image.mode.startswith("I"):
        # Sixteen bits of grey, as thermal cameras write them, would be clipped to white.
        image = image.point(lambda level: level / 256)
    if image.mode != (mode := "RGBA" if image.has_transparency_data else "RGB"):
        image = image.convert(mode)
    image.thumbnail((max_side, max_side))
    image.load()
    return image
