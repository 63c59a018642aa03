import os

import pytest

from layers.downloads import transfer
from layers.downloads.checks import whole_table
from layers.downloads.transfer import DownloadError, NoDataError, address, download
from tdmt.support.errors import InputError
from tdmt.support.files import cache_folder
from tests.services import Reply

TABLE = b"time,depth\n" + b"2000-01-01,10\n" * 20_000


def fetch(services, **options):
    return download(f"{services.url}/t", "t.csv", lambda p: whole_table(p, b"time"), **options)


def test_a_second_request_is_answered_from_the_cache(services):
    services.routes["/t"] = TABLE
    assert fetch(services).read_bytes() == fetch(services).read_bytes() == TABLE
    assert len(services.requests) == 1


def test_an_old_copy_is_renewed_or_else_used_with_a_warning(services, caplog):
    services.routes["/t"] = [b"time\nold\n", b"time\nnew\n", Reply(status=503)]
    for _ in range(3):
        path = fetch(services, max_age_s=60)
        os.utime(path, (0, 0))
    assert path.read_bytes() == b"time\nnew\n"
    assert "using the copy of t.csv downloaded on 1970-01-01" in caplog.text


FAILURES = {
    "HTTP 503": Reply(status=503),
    "HTTP 429": Reply(status=429),
    "cut off": Reply(TABLE, cut_at=1000),
    "was cut off": Reply(TABLE[:1000]),
    "not the table": Reply(b"<html>Sign in to the hotel's network</html>\n"),
    "is not the table": Reply(b""),
}


@pytest.mark.parametrize("cause", FAILURES)
def test_a_passing_failure_is_tried_again(services, cause):
    services.routes["/t"] = [FAILURES[cause], FAILURES[cause], TABLE]
    assert fetch(services).read_bytes() == TABLE


@pytest.mark.parametrize("cause", FAILURES)
def test_a_lasting_failure_names_its_cause_and_leaves_nothing(services, cause):
    services.routes["/t"] = FAILURES[cause]
    with pytest.raises(DownloadError, match=cause):
        fetch(services)
    assert len(services.requests) == 3
    assert not list(cache_folder("downloads").iterdir())


@pytest.mark.parametrize(
    ("status", "error"), [(204, NoDataError), (404, NoDataError), (400, DownloadError)]
)
def test_a_refusal_is_not_repeated(services, status, error):
    services.routes["/t"] = Reply(status=status)
    with pytest.raises(error, match=f"HTTP {status}"):
        fetch(services)
    assert len(services.requests) == 1


def test_a_server_that_drops_every_connection_still_delivers(services):
    def dropping(request):
        start = int(request.headers.get("Range", "bytes=0-")[6:-1])
        return Reply(TABLE[start:], 206 if start else 200, {"ETag": '"1"'}, cut_at=140_000)

    services.routes["/t"] = dropping
    assert fetch(services).read_bytes() == TABLE
    assert services.requests[-1].headers["If-Range"] == '"1"'


def test_a_server_that_ignores_the_range_starts_the_file_anew(services):
    services.routes["/t"] = [Reply(TABLE, headers={"ETag": "1"}, cut_at=140_000), TABLE]
    assert fetch(services).read_bytes() == TABLE


def test_the_pause_that_a_server_asks_for_is_kept(services, monkeypatch):
    pauses = []
    monkeypatch.setattr(transfer.time, "sleep", pauses.append)
    services.routes["/t"] = [Reply(status=429, headers={"Retry-After": 7}), TABLE]
    fetch(services)
    assert 7 in pauses


def test_a_silent_server_times_out(services, monkeypatch):
    monkeypatch.setenv("SEISMOTECT_TIMEOUT_S", "0.05")
    services.routes["/t"] = Reply(TABLE, delay_s=2)
    with pytest.raises(DownloadError, match=r"no answer in 0\.05 s"):
        fetch(services)
    monkeypatch.setenv("SEISMOTECT_TIMEOUT_S", "soon")
    with pytest.raises(InputError, match="give seconds"):
        fetch(services)


def test_an_oversized_reply_is_refused(services, monkeypatch):
    monkeypatch.setattr(transfer, "MAX_BYTES", 1000)
    services.routes["/t"] = TABLE
    with pytest.raises(DownloadError, match="exceeds"):
        fetch(services)


def test_addresses_can_be_overridden(services, monkeypatch):
    monkeypatch.setenv("SEISMOTECT_GCMT_URL", f"{services.url}/elsewhere/")
    assert address("gcmt") == f"{services.url}/elsewhere"
    assert address("comcat") == f"{services.url}/comcat"
