"""Tells a weather service's file by its first line, without loading what it takes to read one."""

from pathlib import Path

from sunwarden.errors import InputError
from sunwarden.tables.containers import Content, open_content

NSRDB, NASA_POWER, PVGIS = "NSRDB", "NASA POWER", "PVGIS"
_STARTS = {
    "Source,Location ID": NSRDB,
    "-BEGIN HEADER-": NASA_POWER,
    "Latitude (decimal degrees)": PVGIS,
}


def weather_service(path: Path, name: str) -> tuple[str, Content] | None:
    """Return the service whose file this is, and the file's content."""
    try:
        content = open_content(path, name, None)
        head = content.head(64).decode("utf-8-sig", "replace").lstrip('"')
    except InputError:
        return None
    return next(((by, content) for start, by in _STARTS.items() if head.startswith(start)), None)
