"""Unpack a compressed file or an archive, within the limit on a file's size."""

import bz2
import gzip
import lzma
import re
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rstgam.errors import InputError, name_some
from rstgam.io.binary import damaged, names_in
from rstgam.io.files import FilePath, check_size, existing, option, record
from rstgam.io.layout import HEAD, count_names

STREAMS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ": lzma}
UNREADABLE = {
    rb"\xd0\xcf\x11\xe0": "is an old (.xls) or a password-protected workbook: save it as .xlsx",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar": "is a 7z, RAR, Zstandard or tar "
    "archive: unpack it first",
    rb"PK\x03\x04.{26}mimetype": "is an OpenDocument file: save it as .xlsx or CSV",
}
TABLES = {".csv": 2, ".tsv": 2, ".xlsx": 2, ".parquet": 2, ".txt": 1}  # how surely each is one
SHAPES = (".geojson", ".topojson", ".json", ".shp", ".gpkg")
SIGNATURE_BYTES = 512  # a tar file's header, whose signature comes later than any other
BLOCK_BYTES = 1 << 22  # unpacked at a time, so that the limit on size is checked as the file grows
HEAD_CHARACTERS = 100_000  # of each packed text file, that are searched for the column names


@contextmanager
def unpacked(
    path: FilePath, names: Sequence[str] | None = (), member: str | None = None, depth: int = 0
) -> Iterator[tuple[Path, bytes]]:
    """The file itself or a temporary copy of what is packed in it, and its first four bytes.

    Of several tables, that is ``member``, or else the one that has most of the column ``names``.
    If ``names`` is None, or there is a shapefile, it is the folder of all that is packed.
    """
    file = existing(path)
    with file.open("rb") as stream:
        start = stream.read(SIGNATURE_BYTES)
    for signature, problem in UNREADABLE.items():
        if re.match(signature, start, re.DOTALL):
            raise InputError(f"{file.name} {problem}.")
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary, file.name)
        with damaged(file, "a compressed file"):
            files = _unpack(file, start, folder)
        shapes = [inner.suffix.lower() for inner in files if inner.suffix.lower() in SHAPES]
        if not files:
            yield file, start[:4]
        elif len(files) > 1 and (names is None or ".shp" in shapes) and shapes and not member:
            yield folder, b""
        elif depth > 1:
            raise InputError(f"{file.name} is an archive within archives: unpack it first.")
        else:
            table = _table(folder, files, names or (), member)
            record(f"{table.name} was unpacked from {file.name}.")
            with unpacked(table, names, member, depth + 1) as inner:
                yield inner


def files_in(folder: Path) -> list[Path]:
    """The files at any depth, but for hidden ones and Excel's locks."""
    return sorted(file for file in folder.rglob("[!.~]*") if file.is_file())


def _unpack(file: Path, start: bytes, folder: Path) -> list[Path]:
    """The files that are packed in ``file``, copied into ``folder``; none in a workbook."""
    folder.mkdir()
    for library in (found for signature, found in STREAMS.items() if re.match(signature, start)):
        name = re.sub(r"\.(gz|bz2|xz)$", "", file.name)
        with library.open(file) as source, (folder / name).open("wb") as target:
            while block := source.read(BLOCK_BYTES):
                check_size(f"{file.name}, unpacked", bytes=target.tell() + len(block))
                target.write(block)
    if start.startswith(b"PK") and (file.suffix.lower() == ".zip" or zipfile.is_zipfile(file)):
        with zipfile.ZipFile(file) as archive:
            size = sum(part.file_size for part in archive.infolist())
            check_size(f"{file.name}, unpacked", bytes=size)
            if "[Content_Types].xml" not in archive.namelist():
                archive.extractall(folder)
    return files_in(folder)


def _table(folder: Path, files: list[Path], names: Sequence[str], member: str | None) -> Path:
    """The file ``member``, or else the one with most of the ``names``, or else by its suffix."""

    def score(file: Path) -> tuple[bool, int, int]:
        if len(files) > 1 and file.suffix.lower() in (".xlsx", ".parquet"):
            found = names_in(file, names)
        else:
            with file.open(errors="ignore", encoding="utf-8") as text:
                lines = text.read(HEAD_CHARACTERS).splitlines()[:HEAD] or [""]
            found = max(count_names(re.split(r'[,;\t|"]', line), names) for line in lines)
        named = member in (file.name, file.relative_to(folder).as_posix())
        columns = found if found > 1 else 0  # notes on the data may well mention one name
        return named, columns, TABLES.get(file.suffix.lower(), 0)

    scores = {file: score(file) for file in files}
    best = [file for file in files if scores[file] == max(scores.values())]
    if len(best) > 1:
        raise InputError(
            f"{folder.name} holds {len(best)} files that may be the table: "
            f"{name_some(file.relative_to(folder).as_posix() for file in best)}. Unpack it, or "
            f"name the file of counts with {option('sheet')}."
        )
    is_named, _, _ = scores[best[0]]
    if member and len(files) > 1 and not is_named and best[0].suffix.lower() != ".xlsx":
        raise InputError(
            f"{folder.name} has no file {member!r}, only {name_some(f.name for f in files)}."
        )
    return best[0]
