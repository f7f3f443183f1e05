"""Write files whole, and replace all of them or none."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path beside ``path``, and move it there if the block succeeds."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
    try:
        yield draft
        _rename(draft, target, target)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def atomic_folder(folder: Path, outdated: Iterable[str] = ()) -> Iterator[Path]:
    """Yield an empty folder, whose entries go into ``folder`` together if the block succeeds.

    Their namesakes and the ``outdated`` files are set aside, and deleted once all is in place.
    Each step is a rename within ``folder``, which happens whole or not at all, and can be undone.
    """
    new, old = (folder / f".{age}-{uuid.uuid4().hex[:12]}" for age in ("new", "old"))
    new.mkdir(parents=True)
    try:
        yield new
        names = sorted(os.listdir(new))
        moves = [
            (folder / name, old / name)
            for name in sorted({*names, *outdated})
            if (folder / name).exists() and (folder / name).is_dir() == (new / name).is_dir()
        ]
        old.mkdir()
        with ExitStack() as undo:
            undo.callback(old.rmdir)  # never rmtree: it may hold what could not be put back
            for source, target in moves + [(new / name, folder / name) for name in names]:
                # Noted first, since Ctrl-C may come just after the rename.
                undo.callback(lambda was, now: was.exists() or now.rename(was), source, target)
                _rename(source, target, folder / source.name)
            undo.pop_all()
        shutil.rmtree(old, ignore_errors=True)
    finally:
        shutil.rmtree(new, ignore_errors=True)


def _rename(source: Path, target: Path, shown: Path) -> None:
    """Windows refuses a file that is open elsewhere, or its folder, with "Access is denied"."""
    try:
        source.replace(target)
    except PermissionError as error:
        raise PermissionError(
            f"Cannot replace {shown}. If {'a file in it' if shown.is_dir() else 'it'} is open in "
            "another program, such as Excel, close this file and try again."
        ) from error
