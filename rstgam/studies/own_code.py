"""Send a user's own modules to a worker as the notebook holds them, and not as their files do."""

import inspect
import io
import pickle
import pkgutil
import sys
import sysconfig
from collections.abc import Collection
from functools import cache, lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

PACKAGE = Path(__file__).resolve().parents[1]
CachedFunction = type(cache(print))


def modules() -> dict[str, ModuleType]:
    """The imported modules that are neither Python's, nor installed, nor this package's."""
    return {
        name: module
        for name, module in sys.modules.copy().items()
        if _is_own(_location(module)) and name == module.__name__ != "__main__"
    }


class Pickler(cloudpickle.Pickler):
    """Also takes a user's cached function with its code, where pickle would take its name."""

    def reducer_override(self, value: Any) -> Any:
        """How to rebuild ``value``."""
        if isinstance(value, CachedFunction) and value.__module__ in ["__main__", *modules()]:
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def pack(value: object, pickler: type[Pickler] = Pickler) -> bytes:
    """Pickle ``value`` with the code and the variables that it uses of the user's modules.

    If one of those cannot be pickled, such as a lock, the modules go by name.
    """
    registered = cloudpickle.list_registry_pickle_by_value()
    own = [module for name, module in modules().items() if name not in registered]
    try:
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        try:
            return _dumps(value, pickler)
        finally:
            for module in own:
                cloudpickle.unregister_pickle_by_value(module)
    except (pickle.PicklingError, TypeError, ValueError, RuntimeError):
        return _dumps(value, pickler)


def pack_result(result: object, own: Collection[str]) -> bytes:
    """Pickle ``result`` with the classes of the modules ``own`` by name.

    A class that came back with its code would overwrite the methods of the notebook's.
    """

    class ClassesByName(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            if inspect.isclass(value) and value.__module__ in own and "<" not in value.__qualname__:
                return pkgutil.resolve_name, (f"{value.__module__}:{value.__qualname__}",)
            return super().reducer_override(value)

    return _dumps(result, ClassesByName)


def _dumps(value: object, pickler: type[cloudpickle.Pickler]) -> bytes:
    stream = io.BytesIO()
    pickler(stream).dump(value)
    return stream.getvalue()


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _location(module: object) -> str | None:
    """A module's file or, for a package with no ``__init__.py``, its folder."""
    names = getattr(module, "__dict__", {})
    return names.get("__file__") or next(iter(names.get("__path__") or []), None)


@cache
def _is_own(location: str | None) -> bool:
    if not isinstance(location, str):
        return False
    path = Path(location).resolve()
    managed = [PACKAGE, Path(sysconfig.get_path("stdlib")).resolve()]
    installed = {"site-packages", "dist-packages"} & {*path.parts, *Path(location).parts}
    is_source = path.is_dir() or (path.is_file() and path.suffix == ".py")
    return is_source and not installed and not any(map(path.is_relative_to, managed))
