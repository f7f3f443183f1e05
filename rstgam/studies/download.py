"""Find or download third-party files, each pinned by its checksum."""

import os
import sys
import time
import warnings
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from itertools import count
from pathlib import Path

import pandas as pd
import requests

from rstgam.errors import InputError

with warnings.catch_warnings():  # in Jupyter, pooch's import asks for a widget that we never show
    warnings.filterwarnings("ignore", "IProgress not found")
    import pooch

TIMEOUT_SECONDS = 10
FIRST_WAIT_SECONDS, LONGEST_WAIT_SECONDS = 1, 120
TRIES_IF_BUSY, TRIES_IF_BROKEN = 5, 3  # the server says to come back; the connection or file is bad
FETCHED: dict[str, str] = {}  # the SHA-256 of each file that this process has used, by name


class DataUnavailable(InputError):
    """A file is not on this machine and could not be downloaded."""


@dataclass(frozen=True)
class PinnedFiles:
    """A data set, whose ``listing`` is a CSV file with the columns file, url and sha256."""

    title: str
    listing: Path

    def sources(self) -> pd.DataFrame:
        """The ``url`` and ``sha256`` of each file, by name."""
        return pd.read_csv(self.listing, index_col="file", dtype=str)[["url", "sha256"]]

    def fetch_all(self, notice: str | None = None) -> dict[str, Path]:
        """The checked path of every file, by name; the first that can't be had ends the search.

        That raises ``DataUnavailable`` or, given a ``notice``, prints it and returns no files.
        """
        try:
            paths = {name: fetch(name, url, sha) for name, url, sha in self.sources().itertuples()}
        except DataUnavailable as error:
            if notice is None:
                raise
            print(f"{notice}\n{error}", file=sys.stderr)
            return {}
        FETCHED.update(self.sources()["sha256"].to_dict())
        return paths

    def available(self) -> bool:
        """Whether the files are on this machine, after downloading them if that is allowed."""
        try:
            self.fetch_all()
        except DataUnavailable:
            return False
        return True


def fetch(name: str, url: str, sha256: str) -> Path:
    """Look in ``$RSTGAM_DATA`` and in the cache; then download.

    A wrong file in the first is an error, since someone put it there on purpose.
    A wrong file in the cache is downloaded again.
    """
    folder = os.environ.get("RSTGAM_DATA")
    if folder and (path := Path(folder).expanduser() / name).is_file():
        if pooch.file_hash(path) != sha256:
            raise InputError(
                f"{path} is not the published file: its SHA-256 should be {sha256}. "
                f"Delete it, or replace it with {url}."
            )
        return path
    cached = pooch.os_cache("rstgam") / name
    if cached.is_file() and pooch.file_hash(cached) == sha256:
        return cached
    if os.environ.get("RSTGAM_OFFLINE", "") not in ("", "0"):
        raise DataUnavailable(f"{name} was not found, and RSTGAM_OFFLINE forbids downloading it.")
    _download(url, sha256, cached)
    return cached


def _download(url: str, sha256: str, target: Path) -> None:
    """Try again after a failure that may pass, waiting twice as long each time or as asked."""
    downloader = pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)
    for attempt in count(1):
        try:
            pooch.retrieve(url, sha256, target.name, target.parent, downloader=downloader)
            return
        except (OSError, ValueError) as error:
            reason, tries, asked = _diagnose(error)
            if asked > LONGEST_WAIT_SECONDS:
                reason, tries = f"{reason}, and asks for a wait of {asked:.0f} s", attempt
            if attempt >= tries:
                raise DataUnavailable(
                    f"{target.name} could not be downloaded from {url}"
                    f"{f' in {attempt} tries' * (attempt > 1)}: {reason}."
                ) from error
        wait = max(asked, FIRST_WAIT_SECONDS * 2 ** (attempt - 1))
        print(f"{target.name}: {reason}. Trying again in {wait:.0f} s.", file=sys.stderr)
        time.sleep(wait)


def _diagnose(error: Exception) -> tuple[str, int, float]:
    """What went wrong, how many tries it is worth, and the seconds that the server asks for."""
    if isinstance(error, requests.HTTPError) and (answer := error.response) is not None:
        busy = answer.status_code in (408, 429) or answer.status_code >= 500
        asked = _seconds_until(answer.headers.get("Retry-After", "").strip())
        reason = f"the server answered {answer.status_code} {answer.reason}".strip()
        return reason, TRIES_IF_BUSY if busy or asked else 1, asked
    if isinstance(error, requests.RequestException):
        cause: BaseException = error
        while cause.__context__:  # such as an unknown host, or a bad certificate
            cause = cause.__context__
        return f"the connection failed ({cause})", TRIES_IF_BROKEN, 0
    if isinstance(error, ValueError):
        return "it failed its SHA-256 checksum and was discarded", TRIES_IF_BROKEN, 0
    return f"it could not be saved ({error})", 1, 0


def _seconds_until(retry_after: str) -> float:
    """Read a Retry-After header, which holds seconds or a date; 0 if it holds neither."""
    if retry_after.isdecimal():
        return float(retry_after)
    date = parsedate_tz(retry_after)
    return max(mktime_tz(date) - time.time(), 0) if date else 0
