"""One earthquake's records and responses, from an FDSN data centre."""

import io
import logging
import re
import shutil
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial
from itertools import islice
from os import PathLike
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
import obspy
from obspy.clients.fdsn.header import URL_MAPPINGS
from obspy.geodetics import locations2degrees
from obspy.io.mseed.util import get_record_information

from layers.downloads.checks import whole_table
from layers.downloads.transfer import DAY_S, DownloadError, NoDataError, address, download
from tdmt.geometry import KM_PER_DEGREE, Origin
from tdmt.support.errors import InputError
from tdmt.support.files import replacing

log = logging.getLogger(__name__)

TELESEISMIC_DEG = (30.0, 90.0)
MAX_STATIONS = 1000
# In order of preference. Before about 1987 most stations kept only the long-period channels.
_BANDS = ("BH", "HH", "LH")
_STRONG_MOTION_BANDS = ("HN", "BN", "EN", "HL", "HG")
_MOST_SENSORS_TRIED = 4
# The global networks, past and present, whose vaults are quiet at long periods.
_GLOBAL_NETWORKS = {"AS", "CD", "CU", "DW", "G", "GE", "GT", "IC", "II", "IU", "MN", "RS", "SR"}
_CONNECTIONS = 3
_MAX_FAILURES_IN_A_ROW = 6
_NOT_TO_BE_HAD = (204, 401, 403, 404)
_CODE = re.compile(r"[A-Za-z0-9_-]{0,8}")


@dataclass(frozen=True)
class _Sensor:
    network: str
    station: str
    location: str
    band: str
    latitude: float
    longitude: float
    spares: tuple["_Sensor", ...] = ()

    @property
    def name(self) -> str:
        return f"{self.network}.{self.station}"


@dataclass(frozen=True)
class FetchedRecords:
    """The two folders that were filled, the stations in them, and why others are missing."""

    waveforms: Path
    responses: Path
    stations: tuple[str, ...]
    missing: dict[str, str]

    def summary(self) -> str:
        return (
            f"Fetched {len(self.stations)} stations; {len(self.missing)} others gave nothing.\n"
            f"Records: {self.waveforms}\nResponses: {self.responses}"
        )


def fetch_records(
    origin: Origin,
    folder: str | PathLike[str],
    *,
    regional: bool = False,
    strong_motion: bool = False,
    distance_deg: tuple[float, float] | None = None,
    networks: Sequence[str] = (),
    max_stations: int = 40,
    data_centre: str | None = None,
) -> FetchedRecords:
    """Fill `folder`/waveforms and `folder`/responses from stations spread around the source.

    With `strong_motion`, these are the accelerometers near it.
    """
    if strong_motion:
        distance_deg = distance_deg or _strong_motion_deg(origin)
    distance_deg = distance_deg or (_regional_deg(origin) if regional else TELESEISMIC_DEG)
    if not 0 <= distance_deg[0] < distance_deg[1] <= 180:
        raise InputError(f"distances {distance_deg}: give the nearest, then the farthest, in 0-180")
    if not 1 <= max_stations <= MAX_STATIONS:
        raise InputError(f"{max_stations} stations: ask for 1 to {MAX_STATIONS}")
    centre = _DataCentre(
        _centre_url(data_centre), origin, _STRONG_MOTION_BANDS if strong_motion else _BANDS
    )
    sensors = centre.sensors(distance_deg, networks)
    log.info("%d stations lie at %.3g-%.3g degrees", len(sensors), *distance_deg)
    folder, stations, missing = Path(folder), [], {}
    for sensor, outcome in _gather(centre, _spread(sensors), max_stations):
        if isinstance(outcome, DownloadError):
            missing[sensor.name] = str(outcome)
            log.info("%s is left out: %s", sensor.name, outcome)
            continue
        stem = f"{sensor.name}.{origin.time:%Y%m%dT%H%M%S}{'.strong' * strong_motion}"
        for path, kind in zip(outcome, ("waveforms", "responses"), strict=True):
            with replacing(folder / kind / f"{stem}{path.suffix}") as scratch:
                shutil.copyfile(path, scratch)
        stations.append(sensor.name)
    if not stations:
        raise DownloadError(
            f"{centre.url}: no station gave records of {origin.time:%Y-%m-%d %H:%M} "
            f"({next(iter(missing.values()))}); try later, or another --data-centre"
        )
    return FetchedRecords(folder / "waveforms", folder / "responses", tuple(stations), missing)


def _centre_url(data_centre: str | None) -> str:
    if data_centre is None:
        return address("waveforms")
    if "://" in data_centre:
        return data_centre.rstrip("/").removesuffix("/fdsnws")
    if data_centre.upper() not in URL_MAPPINGS:
        known = ", ".join(URL_MAPPINGS)
        raise InputError(
            f"unknown data centre '{data_centre}'; give its address, or one of {known}"
        )
    return URL_MAPPINGS[data_centre.upper()]


def _regional_deg(origin: Origin) -> tuple[float, float]:
    """Out to where the long periods of an earthquake of this size stay above the noise."""
    return 0.0, float(np.interp(origin.magnitude or 5.0, [3.5, 6.0], [200, 800])) / KM_PER_DEGREE


def _strong_motion_deg(origin: Origin) -> tuple[float, float]:
    """Out to where an accelerometer still records the long periods."""
    return 0.0, float(np.interp(origin.magnitude or 6.5, [5, 8], [50, 400])) / KM_PER_DEGREE


@dataclass(frozen=True)
class _DataCentre:
    url: str
    origin: Origin
    bands: tuple[str, ...]

    def sensors(self, distance_deg: tuple[float, float], networks: Sequence[str]) -> list[_Sensor]:
        """The best sensor of each open station in range."""
        url = self._query(
            "station",
            network=",".join(networks).replace(" ", "").upper() or "*",
            channel=",".join(f"{band}?" for band in self.bands),
            latitude=f"{self.origin.latitude:.4f}",
            longitude=f"{self.origin.longitude:.4f}",
            minradius=f"{distance_deg[0]:.3f}",
            maxradius=f"{distance_deg[1]:.3f}",
            level="channel",
            format="text",
            **self._window(60),
        )
        try:
            sensors = _best_sensors(_open_channels(url), self.bands)
        except NoDataError:
            sensors = []
        if not sensors:
            kind = "broadband" if self.bands == _BANDS else "strong-motion"
            raise NoDataError(
                f"{self.url}: no {kind} station at {distance_deg[0]:.3g}-{distance_deg[1]:.3g} "
                f"degrees on {self.origin.time:%Y-%m-%d}; change --distance, --network or "
                "--data-centre"
            )
        return sensors

    def files(self, sensor: _Sensor) -> tuple[Path, Path] | DownloadError:
        """The records and the response of a station's best sensor that has both, or why none."""
        for each in (sensor, *sensor.spares)[:_MOST_SENSORS_TRIED]:
            outcome = self._files(each)
            if not isinstance(outcome, DownloadError) or outcome.status not in _NOT_TO_BE_HAD:
                break
        return outcome

    def _files(self, sensor: _Sensor) -> tuple[Path, Path] | DownloadError:
        codes = {
            "network": sensor.network,
            "station": sensor.station,
            "location": sensor.location or "--",
            "channel": f"{sensor.band}?",
        }
        length_s = self._length_s(sensor)
        records = self._query("dataselect", **codes, **self._window(length_s))
        response = self._query("station", **codes, level="response", **self._window(60))
        # Records of the last few days are still arriving at the data centre.
        is_recent = datetime.now(self.origin.time.tzinfo) - self.origin.time < timedelta(days=3)
        max_age_s = 60.0 if is_recent else float("inf")
        try:
            return (
                download(records, "records.mseed", _whole_miniseed, max_age_s=max_age_s),
                download(response, "response.xml", _whole_stationxml, max_age_s=30 * DAY_S),
            )
        except DownloadError as error:
            return error

    def _length_s(self, sensor: _Sensor) -> float:
        """Past the surface waves nearby, and past S far away, with room for a long rupture."""
        distance_km = self.origin.bearing(sensor.latitude, sensor.longitude).distance_km
        return 600 + min(distance_km / 2.5, 400 + distance_km / 8)

    def _window(self, length_s: float) -> dict[str, str]:
        # The five minutes before the origin measure the noise and take the filters' tapers.
        return {
            key: f"{self.origin.time + timedelta(seconds=offset_s):%Y-%m-%dT%H:%M:%S}"
            for key, offset_s in (("starttime", -300), ("endtime", length_s))
        }

    def _query(self, service: str, **parameters: str) -> str:
        return f"{self.url}/fdsnws/{service}/1/query?{urlencode(parameters)}"


def _open_channels(url: str) -> str:
    """The list of channels, without the restricted ones where the data centre can tell."""
    ask = partial(
        download, name="channels.txt", check=lambda path: whole_table(path, b"#"), max_age_s=DAY_S
    )
    try:
        listing = ask(f"{url}&includerestricted=false")
    except DownloadError as error:
        if error.status not in (400, 422, 501):
            raise
        listing = ask(url)
    return listing.read_text(encoding="utf-8", errors="replace")


def _best_sensors(listing: str, bands: tuple[str, ...]) -> list[_Sensor]:
    components: dict[_Sensor, set[str]] = defaultdict(set)
    for line in listing.splitlines():
        fields = [field.strip() for field in line.split("|")]
        # The codes become file names, so nothing but a code will do.
        if len(fields) < 6 or not all(map(_CODE.fullmatch, fields[:4])):
            continue
        network, station, location, channel = fields[:4]
        try:
            position = float(fields[4]), float(fields[5])
        except ValueError:
            continue
        if channel[:2] in bands and network != "SY":  # SY holds synthetic seismograms.
            sensor = _Sensor(network, station, location.strip("-"), channel[:2], *position)
            components[sensor].add(channel[2:])

    def rank(sensor: _Sensor) -> tuple[bool, bool, int, str]:
        is_partial = len(components[sensor]) < 3
        return sensor.band == "LH", is_partial, bands.index(sensor.band), sensor.location

    sites: dict[str, list[_Sensor]] = defaultdict(list)
    for sensor in sorted((each for each in components if "Z" in components[each]), key=rank):
        sites[sensor.name].append(sensor)
    return [replace(best, spares=tuple(rest)) for _, (best, *rest) in sorted(sites.items())]


def _spread(sensors: list[_Sensor]) -> Iterator[_Sensor]:
    """Each next sensor is the one farthest from those before, with the better kinds favoured."""
    latitudes, longitudes = np.array([(each.latitude, each.longitude) for each in sensors]).T
    merit = np.array([1.0 if each.network in _GLOBAL_NETWORKS else 0.4 for each in sensors])
    merit[[each.band == "LH" for each in sensors]] *= 0.2
    gaps_deg = np.full(len(sensors), 180.0)
    for _ in sensors:
        index = int(np.argmax(merit * gaps_deg))
        yield sensors[index]
        apart_deg = locations2degrees(latitudes[index], longitudes[index], latitudes, longitudes)
        gaps_deg = np.minimum(gaps_deg, apart_deg)
        gaps_deg[index] = -1


def _gather(
    centre: _DataCentre, sensors: Iterator[_Sensor], wanted: int
) -> Iterator[tuple[_Sensor, tuple[Path, Path] | DownloadError]]:
    """Ask for sensors in order until enough have answered, or the data centre is clearly down."""
    sensors = islice(sensors, 5 * wanted + 20)
    failures = 0
    with ThreadPoolExecutor(_CONNECTIONS) as pool:
        while batch := list(islice(sensors, min(wanted, _CONNECTIONS))):
            for sensor, outcome in zip(batch, pool.map(centre.files, batch), strict=True):
                yield sensor, outcome
                if not isinstance(outcome, DownloadError):
                    wanted, failures = wanted - 1, 0
                elif outcome.status not in _NOT_TO_BE_HAD:
                    failures += 1
            if failures >= _MAX_FAILURES_IN_A_ROW:
                log.warning("%s keeps failing; run again later for the rest", centre.url)
                return


def _whole_miniseed(path: Path) -> None:
    content = path.read_bytes()
    if content[6:7] not in (b"D", b"R", b"Q", b"M"):
        raise ValueError("the reply is not miniSEED")
    stream, offset = io.BytesIO(content), 0
    try:
        while offset < len(content):
            offset += get_record_information(stream, offset)["record_length"]
    except Exception as error:  # ObsPy raises anything from struct.error to Exception itself.
        raise ValueError("the miniSEED is damaged") from error
    if offset != len(content):
        raise ValueError("the reply was cut off")


def _whole_stationxml(path: Path) -> None:
    try:
        obspy.read_inventory(io.BytesIO(path.read_bytes()), format="STATIONXML")
    except Exception as error:
        raise ValueError("the reply is not whole StationXML") from error
