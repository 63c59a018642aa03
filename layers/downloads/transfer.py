"""One way to download: cached, retried, timed out, and checked before it is kept."""

import hashlib
import html
import logging
import os
import re
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import requests

from tdmt.support.errors import InputError
from tdmt.support.files import cache_folder, replacing

log = logging.getLogger(__name__)

ADDRESSES = {
    "comcat": "https://earthquake.usgs.gov/fdsnws/event/1",
    "gcmt": "https://www.ldeo.columbia.edu/~gcmt/projects/CMT/catalog",
    "gem": "https://raw.githubusercontent.com/GEMScienceTools/gem-global-active-faults",
    "sara": "https://raw.githubusercontent.com/GEMScienceTools/SARA-Active-Faults",
    "sgc": "https://www2.sgc.gov.co/MGC/Documents",
    "terrain": "https://s3.amazonaws.com/elevation-tiles-prod/geotiff",
    "natural_earth": "https://naturalearth.s3.amazonaws.com",
    "waveforms": "https://service.earthscope.org",
}

DAY_S = 86_400.0
MAX_BYTES = 500_000_000
PAUSES_S = (1.0, 3.0, 9.0)
_LONGEST_PAUSE_S = 60.0
_LONGEST_EXPLANATION = 300
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)

Check = Callable[[Path], object]
"""Looks at a finished transfer, and raises ValueError if it is not what was asked for."""


class DownloadError(OSError):
    """A service gave no usable reply. `status` is the HTTP status, where there was one."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class NoDataError(DownloadError):
    """The service works, but has nothing at that address."""


class _PassingError(DownloadError):
    """A failure that another attempt may cure."""

    pause_s = 0.0


def address(service: str) -> str:
    """$SEISMOTECT_<SERVICE>_URL, else $SEISMOTECT_MIRROR/<service>, else the public address."""
    mirror = os.environ.get("SEISMOTECT_MIRROR", "").rstrip("/")
    default = f"{mirror}/{service}" if mirror else ADDRESSES[service]
    return (os.environ.get(f"SEISMOTECT_{service.upper()}_URL") or default).rstrip("/")


def cache_path(url: str, name: str) -> Path:
    return cache_folder("downloads") / hashlib.sha256(url.encode()).hexdigest()[:20] / name


def download(url: str, name: str, check: Check, *, max_age_s: float = float("inf")) -> Path:
    """The cached copy of `url`, renewed when it is too old and the service answers."""
    path = cache_path(url, name)
    if path.exists() and time.time() - path.stat().st_mtime < max_age_s:
        return path
    try:
        with replacing(path) as scratch:
            _retry(url, scratch, check)
    except DownloadError as error:
        if not path.exists():
            with suppress(OSError):
                path.parent.rmdir()
            raise
        day = time.strftime("%Y-%m-%d", time.gmtime(path.stat().st_mtime))
        log.warning("%s; using the copy of %s downloaded on %s", error, name, day)
    return path


def _retry(url: str, scratch: Path, check: Check) -> None:
    transfer = _Transfer(url, scratch)
    for pause_s in PAUSES_S:
        try:
            return transfer.attempt(check)
        except _PassingError as error:
            log.info("%s; trying again", error)
            time.sleep(min(max(pause_s, error.pause_s), _LONGEST_PAUSE_S))
    return transfer.attempt(check)


class _Transfer:
    """Attempts at one file, each carrying on from the last where the server allows it."""

    def __init__(self, url: str, scratch: Path) -> None:
        self.url, self.scratch = url, scratch
        self.place = urlsplit(url)._replace(query="").geturl()
        self.version: str | None = None

    def attempt(self, check: Check) -> None:
        try:
            with requests.get(
                self.url, headers=self._headers(), stream=True, timeout=_timeout_s()
            ) as reply:
                self._check_status(reply)
                self._save(reply)
        except requests.RequestException as error:
            raise self._failure(error) from error
        self.version = None
        try:
            check(self.scratch)
        except ValueError as error:
            raise _PassingError(f"{self.place}: {error}") from error

    def _headers(self) -> dict[str, str]:
        headers = {"User-Agent": "seismotect"}
        if self.version:
            headers |= {"Range": f"bytes={self.scratch.stat().st_size}-", "If-Range": self.version}
        return headers

    def _check_status(self, reply: requests.Response) -> None:
        status = reply.status_code
        if status in (200, 206):
            return
        if status in (204, 404):
            raise NoDataError(f"{self.place}: no data (HTTP {status})", status)
        message = f"{self.place}: HTTP {status} {reply.reason}".rstrip()
        if explanation := _explanation(reply):
            message += f" ({explanation})"
        if status not in _PASSING_STATUSES:
            raise DownloadError(message, status)
        error = _PassingError(message, status)
        wait = reply.headers.get("Retry-After", "")
        error.pause_s = float(wait) if wait.isdecimal() else 0.0
        raise error

    def _save(self, reply: requests.Response) -> None:
        too_large = DownloadError(f"{self.place}: the reply exceeds {MAX_BYTES // 10**6} MB")
        declared = reply.headers.get("Content-Length", "")
        if declared.isdecimal() and int(declared) > MAX_BYTES:
            raise too_large
        # Offsets into a compressed stream are not offsets into the file.
        resumable = "Content-Encoding" not in reply.headers
        version = reply.headers.get("ETag") or reply.headers.get("Last-Modified")
        with self.scratch.open("ab" if reply.status_code == 206 else "wb") as file:
            self.version = version if resumable else None
            for chunk in reply.iter_content(1 << 16):
                file.write(chunk)
                if file.tell() > MAX_BYTES:
                    raise too_large

    def _failure(self, error: requests.RequestException) -> DownloadError:
        if isinstance(error, ValueError):
            return DownloadError(f"{self.place}: not a web address; begin it with https://")
        if isinstance(error, requests.exceptions.SSLError):
            return DownloadError(f"{self.place}: the secure connection failed ({error})")
        if isinstance(error, requests.Timeout) or "timed out" in str(error):
            return _PassingError(f"{self.place}: no answer in {_timeout_s():g} s")
        if isinstance(error, requests.ConnectionError):
            return _PassingError(f"{self.place}: no connection")
        return _PassingError(f"{self.place}: the reply was cut off")


def _explanation(reply: requests.Response) -> str:
    """The server's own words on a failure, as one line of plain text."""
    try:
        text = next(reply.iter_content(1 << 14), b"").decode("utf-8", "replace")
    except requests.RequestException:
        return ""
    text = html.unescape(
        re.sub(r"<(head|script|style)\b.*?</\1>|<[^<>]*>", " ", text, flags=re.S | re.I)
    )
    # FDSN services go on with their address, the request and their version.
    text = re.split(r"Usage details|Request:", text)[0]
    words = "".join(each if each.isprintable() else " " for each in text).split()
    return "" if "\ufffd" in text else " ".join(words)[:_LONGEST_EXPLANATION]


def _timeout_s() -> float:
    text = os.environ.get("SEISMOTECT_TIMEOUT_S") or "60"
    if not text.replace(".", "", 1).isdecimal() or float(text) == 0:
        raise InputError(f"SEISMOTECT_TIMEOUT_S: '{text}' is no time-out; give seconds, such as 60")
    return float(text)
