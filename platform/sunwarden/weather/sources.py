"""The weather services, the data sets that each offers, and when those have a day."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from math import floor

from sunwarden.assets.values import WeatherProvider

ONE_HOUR, ONE_DAY, ONE_WEEK = timedelta(hours=1), timedelta(days=1), timedelta(days=7)
# So long after a day's end, a live source has its last hour.
LIVE_LAG = 3 * ONE_HOUR


def end_of(day: date) -> datetime:
    return datetime.combine(day + ONE_DAY, time(), UTC)


@dataclass(frozen=True)
class Source:
    """A data set. Its times count from the end of a UTC day."""

    name: str
    label: str
    first_day: date
    # When it has the day. None for a live source, which has each hour soon after it.
    delay: timedelta | None
    # A day with gaps is asked for again at this interval, until the patience has run out.
    interval: timedelta
    patience: timedelta

    def has_from(self, day: date) -> datetime:
        return end_of(day) + (ONE_HOUR - ONE_DAY if self.delay is None else self.delay)


# Open-Meteo's names for its models. The forecast is used only for hours that are over.
SATELLITE = Source(
    "satellite_radiation_seamless", "satellite", date(1983, 1, 1), None, ONE_DAY, 5 * ONE_DAY
)
SARAH = Source(
    "eumetsat_sarah3", "SARAH-3 satellite", date(1983, 1, 1), 3 * ONE_DAY, ONE_WEEK, 3 * ONE_WEEK
)
ERA5 = Source("era5", "ERA5 archive", date(1940, 1, 1), 6 * ONE_DAY, ONE_WEEK, 3 * ONE_WEEK)
FORECAST = Source("forecast", "latest hours", date.min, None, ONE_DAY, LIVE_LAG)
POWER = Source("power", "CERES satellite", date(2001, 1, 1), timedelta(), ONE_WEEK, 52 * ONE_WEEK)
SOURCES = {source.name: source for source in (SATELLITE, SARAH, ERA5, FORECAST, POWER)}

# By a cell's main source, all that it uses, the best first. Each fills the gaps of those before.
RANKINGS = {
    SATELLITE: (SATELLITE, ERA5, FORECAST),
    SARAH: (SARAH, SATELLITE, ERA5, FORECAST),
    ERA5: (ERA5, FORECAST),
    POWER: (POWER,),
}
# The main source that takes over from one that lacks a part of the history.
FALLBACKS = {SATELLITE: SARAH, SARAH: ERA5}
# The live source that gives an estimate until a late one has the day.
ESTIMATES = {SARAH: SATELLITE, ERA5: FORECAST}


@dataclass(frozen=True)
class Service:
    name: str
    main_source: Source
    # In degrees: a cell's size, and how far the cells' centres lie from its multiples.
    cell_size: float
    cell_offset: float
    credit: str
    url: str

    def cell_of(self, latitude: float, longitude: float) -> tuple[float, float]:
        """Return the centre of the place's cell, which is all that the service learns of it."""

        def centre(degrees: float, limit: int) -> float:
            number = floor((degrees - self.cell_offset) / self.cell_size + 0.5)
            return min(round(number * self.cell_size + self.cell_offset, 3), limit)

        return centre(latitude, 90), centre(longitude, 180)


SERVICES: dict[str, Service] = {
    # The satellites' pixels are about 0.05° wide.
    WeatherProvider.OPEN_METEO: Service(
        name="Open-Meteo",
        main_source=SATELLITE,
        cell_size=0.05,
        cell_offset=0,
        credit="Weather data by Open-Meteo.com, under CC BY 4.0.",
        url="https://open-meteo.com/",
    ),
    # Its irradiance is by whole degrees, and no cell straddles one.
    WeatherProvider.NASA_POWER: Service(
        name="NASA POWER",
        main_source=POWER,
        cell_size=0.25,
        cell_offset=0.125,
        credit="Weather data from the POWER project of NASA Langley Research Center.",
        url="https://power.larc.nasa.gov/",
    ),
}
