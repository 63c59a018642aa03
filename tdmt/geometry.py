"""Where the source and the stations are, on the WGS84 ellipsoid."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

from geographiclib.geodesic import Geodesic

from tdmt.support.errors import InputError

EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = EARTH_RADIUS_KM * math.pi / 180
MAX_DEPTH_KM = 750.0


@dataclass(frozen=True)
class Origin:
    """A hypocentre with a rough magnitude. A time with no zone is UTC."""

    time: datetime
    latitude: float
    longitude: float
    depth_km: float
    magnitude: float | None = None

    def __post_init__(self) -> None:
        if not -90 <= self.latitude <= 90 or not -180 <= self.longitude <= 360:
            raise InputError(
                f"origin {self.latitude}, {self.longitude} is not on Earth: "
                "give the latitude, then the longitude, in degrees"
            )
        if not -10 <= self.depth_km <= MAX_DEPTH_KM:
            raise InputError(f"origin depth {self.depth_km} is out of range: give it in km")
        if self.magnitude is not None and not -3 <= self.magnitude <= 10:
            raise InputError(f"magnitude {self.magnitude} is out of range: give one up to 10")
        time = self.time if self.time.tzinfo else self.time.replace(tzinfo=UTC)
        object.__setattr__(self, "time", time.astimezone(UTC))
        if self.longitude > 180:
            object.__setattr__(self, "longitude", self.longitude - 360)

    def offset(self, north_km: float, east_km: float) -> tuple[float, float]:
        """Latitude and longitude of a point at this offset from the epicenter."""
        azimuth_deg = math.degrees(math.atan2(east_km, north_km))
        return self.toward(azimuth_deg, math.hypot(north_km, east_km))

    def toward(self, azimuth_deg: float, distance_km: float) -> tuple[float, float]:
        end = Geodesic.WGS84.Direct(self.latitude, self.longitude, azimuth_deg, 1e3 * distance_km)
        return end["lat2"], end["lon2"]

    def bearing(self, latitude: float, longitude: float) -> "Bearing":
        line = Geodesic.WGS84.Inverse(self.latitude, self.longitude, latitude, longitude)
        return Bearing(line["s12"] / 1e3, line["azi1"] % 360, (line["azi2"] + 180) % 360)


class Bearing(NamedTuple):
    """The path from an epicenter to a station."""

    distance_km: float
    azimuth_deg: float
    back_azimuth_deg: float

    @property
    def distance_deg(self) -> float:
        return self.distance_km / KM_PER_DEGREE


@dataclass(frozen=True)
class Station:
    """A site, named NETWORK.STATION."""

    name: str
    latitude: float
    longitude: float
