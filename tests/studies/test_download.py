import hashlib
import socket
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pandas as pd
import pytest
from urllib3.util import retry

from rstgam import InputError
from rstgam.studies import download, us

CONTENT = b"fips,cases\n01001,3\n"
SHA256 = hashlib.sha256(CONTENT).hexdigest()


@pytest.fixture
def waits(monkeypatch):
    """The seconds of each wait, which is not waited."""
    waits = []
    monkeypatch.setattr(retry, "time", SimpleNamespace(sleep=waits.append, time=time.time))
    return waits


@pytest.fixture
def online(no_data, waits, monkeypatch):
    monkeypatch.delenv("RSTGAM_OFFLINE")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return no_data


@pytest.fixture
def server(online):
    """A loopback server that has one file, notes each request, and first gives its ``troubles``."""
    requests, troubles = [], []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            usual = 200 if self.path == "/cases.csv" else 404
            status, headers = troubles.pop(0) if troubles else (usual, {})
            self.send_response(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(CONTENT)

    with HTTPServer(("127.0.0.1", 0), Handler) as httpd:
        threading.Thread(target=httpd.serve_forever, args=[0.01], daemon=True).start()
        httpd.url, httpd.requests = f"http://127.0.0.1:{httpd.server_port}/cases.csv", requests
        httpd.troubles = troubles
        yield httpd
        httpd.shutdown()


def test_downloads_once_and_then_works_offline(server, monkeypatch):
    path = download.fetch("cases.csv", server.url, SHA256)
    assert path.read_bytes() == CONTENT
    monkeypatch.setenv("RSTGAM_OFFLINE", "1")
    assert download.fetch("cases.csv", server.url, SHA256) == path
    assert server.requests == ["/cases.csv"]


@pytest.mark.parametrize(
    ("troubles", "expected"),
    [
        ([(429, {}), (503, {}), (500, {}), (408, {})], [2, 4, 8]),
        ([(429, {"Retry-After": "17"}), (429, {})], [17, 2]),
        ([(503, {"Retry-After": "3600"})], [120]),
    ],
    ids=["busy", "asks to wait", "asks for too long a wait"],
)
def test_a_passing_failure_is_waited_out(server, waits, troubles, expected):
    server.troubles += troubles
    assert download.fetch("cases.csv", server.url, SHA256).read_bytes() == CONTENT
    assert waits == expected


def test_retry_after_may_be_a_date(server, waits):
    server.troubles += [(503, {"Retry-After": formatdate(time.time() + 100, usegmt=True)})]
    download.fetch("cases.csv", server.url, SHA256)
    assert waits == [pytest.approx(75, abs=25)]


@pytest.mark.parametrize(
    ("trouble", "requests", "reason"),
    [
        ((429, {}), 5, "the server answered 429 Too Many Requests"),
        ((404, {}), 1, "csv: the server answered 404 Not Found"),
        ((200, {"Content-Length": "999"}), 1, "the connection failed .*IncompleteRead"),
    ],
)
def test_a_lasting_failure_gives_its_status(server, trouble, requests, reason):
    server.troubles += [trouble] * 9
    with pytest.raises(us.DataUnavailable, match=reason):
        download.fetch("cases.csv", server.url, SHA256)
    assert len(server.requests) == requests


def test_a_cache_that_cannot_be_written_is_not_blamed_on_the_network(server, online, waits):
    (online / "cache").rmdir()
    (online / "cache").touch()
    with pytest.raises(us.DataUnavailable, match="could not be saved"):
        download.fetch("cases.csv", server.url, SHA256)
    assert waits == []


def test_offline_makes_no_request(server, monkeypatch):
    monkeypatch.setenv("RSTGAM_OFFLINE", "1")
    with pytest.raises(us.DataUnavailable, match=r"cases\.csv.*RSTGAM_OFFLINE"):
        download.fetch("cases.csv", server.url, SHA256)
    assert server.requests == []


def test_a_download_with_a_bad_checksum_is_discarded(server, online):
    with pytest.raises(us.DataUnavailable, match="checksum"):
        download.fetch("cases.csv", server.url, "0" * 64)
    assert list((online / "cache").iterdir()) == []


def test_a_damaged_cache_is_downloaded_again(server, online):
    (online / "cache" / "cases.csv").write_bytes(CONTENT[:5])
    assert download.fetch("cases.csv", server.url, SHA256).read_bytes() == CONTENT


def test_the_first_missing_file_ends_the_search(server, monkeypatch):
    files = pd.DataFrame({"url": server.url + ".gone", "sha256": SHA256}, index=["a", "b"])
    monkeypatch.setattr(download.PinnedFiles, "sources", lambda _: files)
    assert not us.available()
    assert server.requests == ["/cases.csv.gone"]


@pytest.mark.parametrize("listening", [False, True], ids=["refuses", "never answers"])
def test_an_unreachable_server_is_named(online, waits, monkeypatch, listening):
    monkeypatch.setattr(download, "TIMEOUT_SECONDS", 0.2)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listening:
            port.listen()
        url = f"http://127.0.0.1:{port.getsockname()[1]}/cases.csv"
        with pytest.raises(us.DataUnavailable, match=f"from {url}: .*(refused|timed)"):
            download.fetch("cases.csv", url, SHA256)
    assert waits == [2]  # three tries, the second at once


def test_folders_are_searched_in_order(server, online):
    for folder in ["cache", "chosen"]:
        path = online / folder / "cases.csv"
        path.write_bytes(CONTENT)
        assert download.fetch("cases.csv", server.url, SHA256) == path
    assert server.requests == []


def test_a_wrong_local_file_is_an_error_even_if_the_stand_in_is_allowed(no_data):
    path = no_data / "chosen" / us.sources().index[0]
    path.write_bytes(b"edited")
    with pytest.raises(InputError, match="is not the published file"):
        us.load(allow_stand_in=True)
    assert path.read_bytes() == b"edited"


def test_every_source_is_pinned():
    sources = us.sources()
    assert len(sources) == 10
    assert sources["url"].str.contains(r"^https://.*/[0-9a-f]{40}/").all()
    assert sources["sha256"].str.fullmatch("[0-9a-f]{64}").all()
