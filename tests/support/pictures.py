"""Pictures as cameras write them."""

import base64
import io

from PIL import ExifTags, Image

RED, BLUE = (220, 30, 30), (30, 30, 220)
# It stands in each kind of metadata.
SECRET = b"Rua Escondida 7"


def picture(size=(60, 40), form="JPEG", orientation=1, colour=BLUE):
    """Its first stored quarter is red. It has a GPS position, XMP, a profile and a comment."""
    image = Image.new("RGB", size, colour)
    image.paste(RED, (0, 0, size[0] // 2, size[1] // 2))
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation], exif[ExifTags.Base.Artist] = orientation, SECRET.decode()
    exif[ExifTags.IFD.GPSInfo] = {1: "N", 2: (37.0, 12.0, 0.0), 3: "W", 4: (8.0, 0.0, 0.0)}
    more = dict.fromkeys(("xmp", "comment", "icc_profile"), SECRET)
    image.save(content := io.BytesIO(), form, exif=exif, **more)
    return content.getvalue()


def as_input(content):
    return {"name": "IMG_0001.jpg", "base64": base64.b64encode(content).decode()}


def opened(content):
    return Image.open(io.BytesIO(content))


def assert_bare(content):
    image = opened(content)
    assert (SECRET in content, dict(image.getexif())) == (False, {})
    assert [key for key in image.info if not key.startswith("jfif")] == []
