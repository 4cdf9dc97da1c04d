"""Imports run one way, and every public name is documented."""

import ast
import inspect
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest
from numpydoc.validate import validate

import mne_emd

ROOT = Path(mne_emd.__file__).parent
LAYERS = [
    {"_utils"},
    {"_numba", "_io", "_compat"},
    {"_signal"},
    {"sifting"},
    {"_input"},
    {"features", "spectra", "rhythms", "containers"},
    {"viz"},
    {"classifiers", "cleaning", "decoding", "evaluation", "datasets"},
    {"live", "studies"},
    {"commands"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}
# Plot methods hand off to viz, and learn_options hands MNE data to the reader.
HAND_OFFS = {
    ("_classes.py", "viz"),
    ("_phase_aligned.py", "viz"),
    ("_learn.py", "_input"),
}
# Sections that may be left out, and rules of layout that ruff's contradict.
OPTIONAL = {"ES01", "SA01", "EX01", "GL01", "GL02", "GL03", "RT02"}


def imported_names(path):
    package = ".".join(path.relative_to(ROOT.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            module = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                yield f"{module}.{alias.name}".split(".")[1:]


@pytest.mark.parametrize("package", sorted(LEVEL))
def test_no_package_imports_from_a_higher_layer(package):
    paths = list((ROOT / package).rglob("*.py"))
    assert paths
    upward = {
        (path.name, name)
        for path in paths
        for name, *_ in imported_names(path)
        if LEVEL.get(name, 0) > LEVEL[package]
    }
    assert upward <= HAND_OFFS


def test_packages_meet_at_public_or_shared_names():
    private = {
        (path.name, ".".join([package, *inner]))
        for path in ROOT.glob("*/**/*.py")
        for package, *inner in imported_names(path)
        if package != path.relative_to(ROOT).parts[0]
        and not package.startswith("_")
        and any(name.startswith("_") for name in inner)
    }
    assert private == set()


def public_names(module):
    # The stub's own list leaves out what a package offers only to our other packages.
    stub = Path(module.__file__).with_suffix(".pyi")
    source = stub.read_text(encoding="utf-8") if stub.exists() else ""
    listed = source.partition("__all__ = ")[2]
    for name in ast.literal_eval(listed) if listed else getattr(module, "__all__", ()):
        member, path = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.ismodule(member):
            yield from public_names(member)
        elif callable(member) and not hasattr(member, "_fields"):  # named tuples
            yield path
        if inspect.isclass(member):
            for method, function in inspect.getmembers(member, inspect.isfunction):
                if method[0] != "_" and function.__module__.startswith("mne_emd"):
                    yield f"{path}.{method}"


def test_public_docstrings_follow_numpydoc():
    faults = [
        (name, message)
        for name in public_names(mne_emd)
        for code, message in validate(name)["errors"]
        if code not in OPTIONAL
    ]
    assert faults == []


def test_the_files_that_the_architecture_page_names_exist():
    page = (Path(__file__).parents[1] / "doc/architecture.rst").read_text("utf-8")
    names = re.findall(r"``((?!tests)[\w/]+\.py)``", page)
    assert len(names) > 15
    assert [name for name in names if not (ROOT / name).exists()] == []
