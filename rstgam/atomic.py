"""Write files whole, replace all of them or none, and open them to no one new."""

import hashlib
import os
import shutil
import stat
import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from rstgam.errors import InputError, name_some

CHECKSUMS = ".rstgam-checksums"  # of the files that a run wrote beside it, as sha256sum lists them
READ_AND_WRITE = 0o666  # what a new file may have of a new folder's permissions


@contextmanager
def atomic_path(path: str | os.PathLike[str], private: bool = False) -> Iterator[Path]:
    """Yield a temporary path, and move it to ``path`` if the block succeeds.

    A file that is replaced passes on its permissions. A new one that is ``private`` is its owner's.
    """
    target = Path(path).expanduser()
    with _drafts(target.parent) as (new, usual):
        draft = new / target.name
        yield draft
        _set_permissions(draft, target, usual & stat.S_IRWXU if private else usual, ())
        _rename(draft, target, target)


@contextmanager
def atomic_folder(
    folder: Path, outdated: Iterable[str] = (), sources: Collection[Path] = ()
) -> Iterator[Path]:
    """Yield an empty folder, whose entries go into ``folder`` together if the block succeeds.

    Their namesakes and the ``outdated`` files are set aside, and deleted once all is in place.
    Each step is a rename within ``folder``, which happens whole or not at all, and can be undone.
    No file is more open than the one that it replaces, or than any of its ``sources``.
    """
    old = folder / f".old-{uuid.uuid4().hex[:12]}"
    with _drafts(folder) as (new, usual):
        yield new
        for draft in list(new.rglob("*")):
            _set_permissions(draft, folder / draft.relative_to(new), usual, sources)
        names = sorted(os.listdir(new))
        set_aside = [
            (folder / name, old / name)
            for name in sorted({*names, *outdated})
            if (folder / name).exists() and (folder / name).is_dir() == (new / name).is_dir()
        ]
        move_in = [(new / name, folder / name) for name in names]
        old.mkdir()
        with ExitStack() as undo:
            undo.callback(old.rmdir)  # never rmtree: it may hold what could not be put back
            for source, target in set_aside + move_in:
                # Noted first, since Ctrl-C may come just after the rename.
                undo.callback(_move_back, source, target)
                _rename(source, target, folder / source.name)
            undo.pop_all()
        shutil.rmtree(old, ignore_errors=True)


@contextmanager
def own_files(folder: Path, sources: Collection[Path]) -> Iterator[Path]:
    """As ``atomic_folder``, but only what it wrote there earlier is replaced, and if unchanged."""
    with atomic_folder(folder, sources=sources) as drafts:
        yield drafts
        names = sorted(os.listdir(drafts))
        check_own(folder, names)
        (drafts / CHECKSUMS).write_bytes(b"".join(_checksum(drafts / name) for name in names))


def check_own(folder: Path, names: Iterable[str]) -> None:
    """Refuse if any of ``names`` in ``folder`` is not as ``own_files`` left it."""
    listing = folder / CHECKSUMS
    ours = listing.read_bytes().splitlines(keepends=True) if listing.is_file() else []
    if others := [
        path
        for path in (folder / name for name in names)
        if path.is_symlink() or (path.exists() and not (path.is_file() and _checksum(path) in ours))
    ]:
        raise InputError(
            f"The results would replace {name_some(others, 10)}, which rstgam did not write, or "
            "which changed since, or which an older version wrote. Choose another folder, or move "
            "or delete what is named."
        )


def _checksum(file: Path) -> bytes:
    with file.open("rb") as stream:
        return f"{hashlib.file_digest(stream, 'sha256').hexdigest()}  {file.name}\n".encode()


@contextmanager
def _drafts(folder: Path) -> Iterator[tuple[Path, int]]:
    """A temporary folder in ``folder``, closed to all but its owner, and a new file's mode."""
    new = folder / f".new-{uuid.uuid4().hex[:12]}"
    new.mkdir(parents=True)
    try:
        usual = new.stat().st_mode
        _chmod(new, usual & ~(stat.S_IRWXG | stat.S_IRWXO))
        yield new, usual & READ_AND_WRITE
    finally:
        shutil.rmtree(new, ignore_errors=True)


def _set_permissions(draft: Path, target: Path, usual: int, sources: Collection[Path]) -> None:
    """Give ``draft`` the mode of ``target``, or else the ``usual``, less what a source denies."""
    group = draft.stat().st_gid
    if target.exists() and target.is_dir() == draft.is_dir():
        mode = target.stat().st_mode & _granted(target, group)
    elif draft.is_dir():
        return
    else:
        mode = usual
    destination = target.parent.resolve() / target.name
    for source in map(Path.resolve, sources):
        mode &= _granted(source, group)
        for parent in set(source.parents) - set(destination.parents):
            # Whoever cannot enter a folder above the source cannot read the source either.
            allowed = _granted(parent, group)
            if not allowed & stat.S_IXGRP:
                mode &= ~stat.S_IRWXG
            if not allowed & stat.S_IXOTH:
                mode &= ~stat.S_IRWXO
    _chmod(draft, mode)


def _granted(path: Path, group: int) -> int:
    """A mask of what ``path`` allows the members of ``group``, and everyone else."""
    status = path.stat()
    others = status.st_mode & stat.S_IRWXO
    others_as_group = others << 3  # the group's three bits lie just above the others'
    members = status.st_mode & stat.S_IRWXG if status.st_gid == group else others_as_group
    return ~(stat.S_IRWXG | stat.S_IRWXO) | members | others


def _chmod(path: Path, mode: int) -> None:
    with suppress(PermissionError):  # a disk with no permissions, such as a memory stick
        path.chmod(stat.S_IMODE(mode))


def _move_back(source: Path, target: Path) -> None:
    """Undo the rename of ``source`` to ``target``, if it took place."""
    if not source.exists():
        target.rename(source)


def _rename(source: Path, target: Path, shown: Path) -> None:
    """Windows refuses a file that is open elsewhere, or its folder, with "Access is denied"."""
    try:
        source.replace(target)
    except PermissionError as error:
        raise PermissionError(
            f"Cannot replace {shown}. If {'a file in it' if shown.is_dir() else 'it'} is open in "
            "another program, such as Excel, close this file and try again."
        ) from error
