"""Uploaded pictures: turned, scaled, stripped, or refused with the reason."""

import io

import pytest
from PIL import ExifTags, Image

from sunwarden.errors import InputError
from sunwarden.utils.images import clean_image
from support.pictures import RED, assert_bare, opened, picture


def cleaned(content, max_side=2048, **options):
    return clean_image(content, max_side, 2**20, "file", **options)


def saved(image, form="PNG", **options):
    image.save(content := io.BytesIO(), form, **options)
    return content.getvalue()


def claiming(width, height):
    """A small JPEG whose header claims that size."""
    content = saved(Image.new("L", (8, 8)), "JPEG")
    at = content.index(b"\xff\xc0") + 5
    return content[:at] + height.to_bytes(2) + width.to_bytes(2) + content[at + 4 :]


@pytest.mark.parametrize("as_png", [False, True])
@pytest.mark.parametrize("form", ["JPEG", "PNG", "WEBP"])
def test_no_metadata_is_left(form, as_png):
    upload = picture(form=form)
    assert opened(upload).getexif().get_ifd(ExifTags.IFD.GPSInfo)
    assert_bare(cleaned(upload + b"a motion photo's film", as_png=as_png).content)


# By the EXIF standard: the corner in which the first stored pixel is seen.
@pytest.mark.parametrize(
    ("orientation", "size", "corner"),
    [
        (1, (60, 40), (5, 5)),
        (3, (60, 40), (55, 35)),
        (6, (40, 60), (35, 5)),
        (8, (40, 60), (5, 55)),
    ],
)
def test_it_is_turned_upright(orientation, size, corner):
    image = opened(cleaned(picture(orientation=orientation)).content)
    assert (image.size, image.getpixel(corner)) == (size, pytest.approx(RED, abs=12))


def test_50_megapixels_are_scaled_down():
    assert cleaned(saved(Image.new("L", (8160, 6144)), "JPEG"))[1:] == (2048, 1542)


def test_a_jpeg_with_a_second_picture_or_spoilt_exif_is_taken():
    image = Image.new("RGB", (60, 40))
    assert cleaned(saved(image, "MPO", save_all=True, append_images=[image])).width == 60
    assert cleaned(saved(image, "JPEG", exif=b"Exif\0\0spoilt")).width == 60


@pytest.mark.parametrize(
    ("image", "seen"),
    [
        (Image.new("RGBA", (9, 9), (0, 0, 0, 0)), (255, 255, 255)),
        (Image.new("I;16", (9, 9), 0x8000), (128, 128, 128)),
        (Image.new("1", (9, 9)), (0, 0, 0)),
    ],
    ids=["transparent", "16 bits", "1 bit"],
)
def test_other_modes_keep_their_look(image, seen):
    assert opened(cleaned(saved(image)).content).getpixel((4, 4)) == pytest.approx(seen, abs=2)


def test_a_png_keeps_its_transparency():
    upload = saved(Image.new("RGBA", (9, 9), (1, 2, 3, 40)))
    assert opened(cleaned(upload, as_png=True).content).getpixel((4, 4)) == (1, 2, 3, 40)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"", "is empty"),
        (b"<svg xmlns='http://www.w3.org/2000/svg'/>", "not a JPEG, PNG or WebP"),
        (b"\0\0\0\x18ftypheic\0\0\0\0mif1heic", "HEIC"),
        (picture((600, 400))[:-900], "cut short"),
        (picture()[:100], "cut short"),
        (picture((600, 400), "PNG")[:-300], "cut short"),
        (claiming(9000, 8000), "70 megapixels"),
        (claiming(12_000, 9000), "70 megapixels"),
        (claiming(60_000, 60_000), "70 megapixels"),
        (bytes(3 * 2**19), "has 1.5 MB, and may have 1 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_its_cause(content, said):
    with pytest.raises(InputError, match=said) as refusal:
        cleaned(content)
    assert refusal.value.field == "file"
