"""Digests of code and arguments, which decide whether saved work may be used again."""

import hashlib
import inspect
import json
import platform
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from rstgam.studies import own_code
from rstgam.studies.own_code import PACKAGE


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
    """The digest of this package and of all installed versions."""
    installed = sorted({f"{found.name} {found.version}" for found in metadata.distributions()})
    return digest_of([PACKAGE_DIGEST, installed, sys.version, platform.machine()])


def digest_of(value: object) -> str:
    """The digest of ``value``.

    A user's function counts with its code, and with every function and variable that it names.
    """
    return hashlib.sha256(own_code.pack(value, _StablePickler)).hexdigest()


def definitions(owner: ModuleType | type) -> dict[str, str]:
    """By name, the digests of the functions and the plain settings in a module or a class."""
    found: dict[str, str] = {}
    for name, value in vars(owner).items():
        if inspect.isclass(value) and value.__module__ == owner.__name__:
            found |= {f"{name}.{part}": digest for part, digest in definitions(value).items()}
        elif isinstance(value, FunctionType | own_code.CachedFunction):
            found[name] = digest_of(getattr(inspect.unwrap(value), "__code__", None))
        elif not name.startswith("_"):
            with suppress(TypeError, ValueError):  # what JSON cannot hold is no plain setting
                found[name] = digest_of(json.dumps(value))
    return found


class _StablePickler(own_code.Pickler):
    """Leaves out what differs between two runs of the same code: file names, set order and ids."""

    def persistent_id(self, value: object) -> object:
        if isinstance(value, CodeType):
            bare = value.replace(co_filename="", co_firstlineno=1, co_linetable=b"", co_consts=())
            return cloudpickle.dumps(bare), value.co_consts
        if isinstance(value, set | frozenset):
            return type(value).__name__, sorted(map(digest_of, value))
        return None

    def reducer_override(self, value: Any) -> Any:
        reduced = super().reducer_override(value)
        if inspect.isclass(value) and reduced is not NotImplemented:
            return type, (value.__qualname__, value.__bases__), *reduced[2:]  # without a random id
        return reduced
