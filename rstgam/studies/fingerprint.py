"""Digests of code and arguments, which decide whether saved work may be used again."""

import hashlib
import io
import platform
import site
import sys
import sysconfig
from collections.abc import Iterable
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from types import CodeType

import cloudpickle

PACKAGE = Path(__file__).resolve().parents[1]
CachedFunction = type(cache(print))


def _digest_files(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in sorted(paths, key=Path.as_posix):
        content = path.read_bytes().replace(b"\r\n", b"\n")
        digest.update(path.name.encode() + hashlib.sha256(content).digest())
    return digest.hexdigest()


# Taken on import, so that it describes the code in memory even if the files are edited later.
PACKAGE_DIGEST = _digest_files(
    path for path in PACKAGE.rglob("[!.]*") if path.is_file() and "__pycache__" not in path.parts
)


@cache
def versions() -> dict[str, str]:
    """The versions that can change a result. Those of the first four are the ones in memory."""
    loaded = ("numpy", "scipy", "pandas", "shapely")
    installed = ("rstgam", "pythoncdt", "matplotlib", "seaborn")
    return {
        **{name: import_module(name).__version__ for name in loaded},
        **{name: metadata.version(name) for name in installed},
        "python": platform.python_version(),
    }


def environment_digest() -> str:
    """The digest of this package, the user's imported modules and all installed versions."""
    installed = sorted({f"{found.name} {found.version}" for found in metadata.distributions()})
    own_code = _digest_files(_own_modules())
    return digest_of([PACKAGE_DIGEST, own_code, installed, sys.version, platform.machine()])


def digest_of(value: object) -> str:
    """The digest of ``value``.

    A function from a notebook counts with its code, and with every function and variable it uses.
    """
    stream = io.BytesIO()
    _StablePickler(stream).dump(value)
    return hashlib.sha256(stream.getvalue()).hexdigest()


class _StablePickler(cloudpickle.Pickler):
    """Leaves out what differs between two runs of the same code: file names and set order."""

    def persistent_id(self, value: object) -> object:
        if isinstance(value, CodeType):
            bare = value.replace(co_filename="", co_firstlineno=1, co_linetable=b"", co_consts=())
            return cloudpickle.dumps(bare), value.co_consts
        if isinstance(value, set | frozenset):
            return type(value).__name__, sorted(map(digest_of, value))
        if isinstance(value, CachedFunction):  # pickle would record only its name
            return "cached", value.__wrapped__
        return None


def _own_modules() -> set[Path]:
    """The files of imported modules that no installer put there, and so have no version."""
    folders = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    managed = [PACKAGE, *(Path(folder).resolve() for folder in folders)]
    names = (
        getattr(module, "__dict__", {}).get("__file__") for module in sys.modules.copy().values()
    )
    paths = {Path(name).resolve() for name in names if isinstance(name, str)}
    return {path for path in paths if not any(map(path.is_relative_to, managed)) and path.is_file()}
