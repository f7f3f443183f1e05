"""Each part of the package imports only the parts before it, and no modules form a circle."""

import ast
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "rstgam"
LAYERS = [
    {"errors"},
    {"core"},
    {"tables", "cleaning", "atomic"},
    {"hotspots"},
    {"interface"},
    {"io", "plots", "cli", "studies", "examples", "__init__", "__main__"},
]
LAYER = {part: number for number, parts in enumerate(LAYERS) for part in parts}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from ((prefix + alias.name).split(".") for alias in node.names)


def in_order(package):
    """The modules, each after those that it imports, even in a function or only for a type."""
    modules = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in package.rglob("*.py")
    }

    def home(name):
        whole = ".".join(name)
        return whole if whole in modules else ".".join(name[:-1])

    graph = {module: {home(name) for name in imports(path)} for module, path in modules.items()}
    return [module for module in TopologicalSorter(graph).static_order() if module in modules]


def loaded_by(code):
    listing = f"{code}\nimport sys\nprint(*sys.modules)"
    return subprocess.check_output([sys.executable, "-c", listing], text=True).split()


def test_no_part_imports_a_later_one():
    for path in PACKAGE.rglob("*.py"):
        own = LAYER[path.relative_to(PACKAGE).parts[0].removesuffix(".py")]
        ours = [name for name in imports(path) if name[0] == "rstgam"]
        later = [name for name in ours if LAYER.get(name[min(1, len(name) - 1)], 4) > own]
        assert not later, path


def test_no_modules_import_each_other_in_a_circle():
    order = in_order(PACKAGE)
    assert order.index("rstgam.interface.fit") < order.index("rstgam.interface.model")


def test_a_circle_is_found_even_inside_a_function(tmp_path):
    package = tmp_path / "package"
    package.mkdir()
    (package / "first.py").write_text("from package import second")
    (package / "second.py").write_text("def late():\n    from package.first import name")
    with pytest.raises(CycleError):
        in_order(package)


def test_the_core_loads_no_table_library_and_nothing_else_of_ours():
    modules = loaded_by("from rstgam import core")
    assert "rstgam.core.procedure" in modules and not {"pandas", "shapely"} & set(modules)
    assert {name.split(".")[1] for name in modules if "rstgam." in name} == {"core", "errors"}


def test_the_published_fit_does_not_load_the_hotspots():
    modules = loaded_by(
        f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r}); import square\n"
        "square.fit(square.panel(hot=3), family='poisson', tuning='published').summary()"
    )
    assert "rstgam.interface.fit" in modules and "rstgam.hotspots" not in modules
