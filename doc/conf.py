"""Sphinx configuration. The build uses no network."""

import os
import runpy
from contextlib import suppress
from pathlib import Path
from typing import Any

import mne

import mne_emd
from mne_emd.datasets import bci_iv_2a, keirn_aunon

# A page imports emd, which would disable Sphinx's logger and so all of its warnings.
runpy.run_path(str(Path(__file__).with_name("benchmarks") / "peer.py"))["import_emd"]()

project = "mne-emd"
author = "The mne-emd developers"
copyright = "2026, the mne-emd developers"  # noqa: A001
release = mne_emd.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx-mathjax-offline",
    "matplotlib.sphinxext.plot_directive",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "auto_tutorials/*.ipynb"]
templates_path = ["_templates"]
nitpicky = True
# Other projects' inventories cannot be had offline, so only our own names are checked.
nitpick_ignore_regex = [("py:.*", r"(?!mne_emd\.).*")]

autodoc_typehints = "none"
numpydoc_show_class_members = False
plot_include_source = True
plot_html_show_source_link = plot_html_show_formats = False
plot_formats = [("png", 100)]

html_theme = "pydata_sphinx_theme"
html_title = "mne-emd"
html_copy_source = False
html_theme_options = {
    "header_links_before_dropdown": 7,
    "show_prev_next": False,
    "secondary_sidebar_items": [],
}


def skip_foreign(
    app: Any, what: str, name: str, member: Any, skip: bool, options: Any
) -> bool:
    """Leave out what classes inherit from MNE and scikit-learn, and tuples' fields."""
    function = getattr(member, "fget", member)
    return skip or not str(getattr(function, "__module__", "")).startswith("mne_emd")


def setup(app: Any) -> None:
    """Connect our hooks to Sphinx."""
    app.connect("autodoc-skip-member", skip_foreign)


def runnable_tutorials() -> list[str]:
    """Return the numbers of the tutorials whose data are on this machine."""
    numbers = ["02", "12"]
    if recordings := os.environ.get("MNE_EMD_TEST_DATA"):
        os.environ["MNE_DATASETS_EEGBCI_PATH"] = str(
            Path(recordings, "mne_data").resolve()
        )
    root = mne.get_config("MNE_DATASETS_EEGBCI_PATH") or mne.get_config(
        "MNE_DATA", "~/mne_data"
    )
    found = Path(root).expanduser().glob("MNE-eegbci-data/**/S007R*.edf")
    if {"S007R04", "S007R08", "S007R12"} <= {path.stem for path in found}:
        numbers += ["01", "03", "04", "05", "08", "09", "10", "11", "13"]
    with suppress(FileNotFoundError):
        keirn_aunon.load_data(download=False)
        numbers.append("06")
    with suppress(FileNotFoundError):
        bci_iv_2a.load_data([1], download=False)
        numbers.append("07")
    return numbers


sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "auto_tutorials",
    "filename_pattern": rf"[\\/]({'|'.join(runnable_tutorials())})_\w+\.py$",
    "within_subsection_order": "FileNameSortKey",
    "ignore_repr_types": r"matplotlib\.|mne\.",
    "remove_config_comments": True,
    "download_all_examples": False,
    "abort_on_example_error": True,
    "write_computation_times": False,
}
