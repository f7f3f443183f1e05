"""Find or download third-party files, each pinned by its checksum."""

import os
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import requests
from requests.adapters import HTTPAdapter
from urllib3 import Retry

from rstgam.errors import InputError

with warnings.catch_warnings():  # in Jupyter, pooch's import asks for a widget that we never show
    warnings.filterwarnings("ignore", "IProgress not found")
    import pooch

TIMEOUT_SECONDS = 10
RETRY = Retry(
    total=4,  # more tries, if the server is busy
    status_forcelist=[408, 429, *range(500, 600)],
    connect=2,  # fewer, if it is out of reach or silent
    read=2,
    backoff_factor=1,  # waits of 0, 2, 4 and 8 seconds, unless the server names its own
    retry_after_max=120,
    raise_on_status=False,  # so that the last answer's status can be told
)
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
    """Put the file at ``target`` whole and checked, or not at all."""
    try:
        pooch.retrieve(url, sha256, target.name, target.parent, downloader=_get)
    except (OSError, ValueError) as error:
        raise DataUnavailable(
            f"{target.name} could not be downloaded from {url}: {_reason(error)}."
        ) from error


def _get(url: str, path: str, _: object) -> None:
    """A downloader as pooch wants one. Its own cannot be given a policy for retries."""
    with requests.Session() as session:
        for scheme in ("http://", "https://"):
            session.mount(scheme, HTTPAdapter(max_retries=RETRY))
        answer = session.get(url, timeout=TIMEOUT_SECONDS)
    answer.raise_for_status()
    Path(path).write_bytes(answer.content)


def _reason(error: Exception) -> str:
    if isinstance(error, requests.HTTPError) and (answer := error.response) is not None:
        return f"the server answered {answer.status_code} {answer.reason}".strip()
    if isinstance(error, requests.RequestException):
        cause: BaseException = error
        while cause.__context__:  # such as an unknown host, or a bad certificate
            cause = cause.__context__
        return f"the connection failed ({cause})"
    if isinstance(error, ValueError):
        return "it failed its SHA-256 checksum and was discarded"
    return f"it could not be saved ({error})"
