"""A mock of Windows' lock on a file that a spreadsheet has open."""

import os
from pathlib import Path


def lock(monkeypatch, file):
    """Refuse to delete, overwrite or rename ``file``, and to rename a folder that holds it."""
    held, path = file.stat(), file.resolve()

    def guarded(call):
        def refuse(*paths, **options):
            for given in paths:
                where = {"dir_fd": options.get("dir_fd")}  # as shutil.rmtree names a file
                named = os.access(given, os.F_OK, **where) and os.stat(given, **where)
                if named and (
                    os.path.samestat(named, held) or Path(given).resolve() in path.parents
                ):
                    raise PermissionError(13, "Access is denied", os.fspath(given))
            return call(*paths, **options)

        return refuse

    for name in ("rename", "replace", "unlink", "remove"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
