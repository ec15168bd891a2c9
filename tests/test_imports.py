"""Imports run one way, and a class's name has one meaning."""

import ast
import subprocess
import sys
from collections import defaultdict
from importlib.util import resolve_name
from pathlib import Path

import napari_gsr

SOURCE = Path(napari_gsr.__file__).parent
# A part may import those on the lines before its own.
LAYERS = [
    {"solver", "notes"},
    {"restoration"},
    {"metrics", "_option_docs"},
    {"description"},
    {"resolving"},
    {"psf"},
    {"files", "_api"},
    {"__init__", "batch"},
    {"viewer"},
    {"cli"},
    {"__main__"},
]
RANKS = {part: rank for rank, layer in enumerate(LAYERS) for part in layer}
GUI = {"napari", "magicgui", "qtpy", "superqt", "PyQt5", "PyQt6", "PySide6"}


def imports():
    """Each file's part of the package, with every dotted name that it imports, split."""
    for path in SOURCE.rglob("*.py"):
        parts = path.relative_to(SOURCE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((parts, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), ".".join(("napari_gsr", *parts[:-1])))
                yield from ((parts, [*module.split("."), alias.name]) for alias in node.names)


def test_each_part_imports_only_those_below_it():
    own = [(parts, name[1] if name[1] in RANKS else "__init__") for parts, name in imports() if name[0] == "napari_gsr"]
    assert len(own) > 100
    assert [(parts, used) for parts, used in own if used != parts[0] and RANKS[used] >= RANKS[parts[0]]] == []


def test_no_import_for_annotations_hides_a_circle():
    for path in SOURCE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
                assert not any(getattr(each, "level", 0) for each in node.body), path


def test_only_the_viewer_knows_napari_and_qt():
    assert {parts[0] for parts, name in imports() if name[0] in GUI} == {"viewer"}


def test_only_the_command_knows_a_terminal():
    assert {parts[0] for parts, name in imports() if name[0] in ("typer", "click", "rich", "tqdm")} == {"cli"}


def test_the_models_of_the_dock_need_no_qt():
    files = [path.relative_to(SOURCE).with_suffix("").parts for path in (SOURCE / "viewer").rglob("*.py")]
    views = [parts for parts in files if parts[1] in ("widgets", "launch") or parts[-1].endswith(("_panel", "_dock"))]
    models = [".".join(("napari_gsr", *parts)).removesuffix(".__init__") for parts in files if parts not in views]
    assert len(models) > 25
    # Some versions of napari load Qt themselves if they can, so it is made to look absent.
    absent = dict.fromkeys(GUI - {"napari", "magicgui"})
    code = f"import sys; sys.modules.update({absent}); import {', '.join(models)}"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_no_private_name_of_a_library_is_imported():
    foreign = [name for _, name in imports() if name[0] not in ("napari_gsr", "__future__")]
    assert [name for name in foreign if any(part.startswith("_") for part in name)] == []


def test_importing_the_package_loads_no_gui_and_no_dask():
    code = f"import sys, napari_gsr; sys.exit(str(set(sys.modules) & {GUI | {'dask'}} or '') or None)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_restoration_runs_from_the_model_to_the_tiles():
    order = [
        "fitted",
        "validation",
        "arrays",
        "no_data",
        "layout",
        "model",
        "settings",
        "iteration",
        "observation",
        "regularisation",
        "inputs",
        "sensing",
        "psfs",
        "screening",
        "estimation",
        "tile",
        "block",
        "tasks",
        "checks",
        "error",
        "result_type",
        "job",
        "running",
    ]
    own = [
        (parts[1], name[2]) for parts, name in imports() if parts[0] == "restoration" and name[1:2] == ["restoration"]
    ]
    assert len(own) > 100
    assert [(user, used) for user, used in own if order.index(used) > order.index(user)] == []


def test_no_class_name_is_defined_twice():
    files = defaultdict(list)
    for path in SOURCE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ClassDef):
                files[node.name.lstrip("_")].append(path.relative_to(SOURCE).as_posix())
    assert files["Recipe"] == ["files/recipe.py"]
    assert {name: paths for name, paths in files.items() if len(paths) > 1} == {}
