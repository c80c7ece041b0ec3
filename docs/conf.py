"""Sphinx's settings. scripts/build_manual.py runs it, on a copy of this folder."""

import fdrkit

project, release, copyright = "fdrkit", fdrkit.__version__, "The fdrkit developers"
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints = "none"
numpydoc_show_class_members = False

html_theme = "pydata_sphinx_theme"
html_title = "fdrkit"
html_show_sourcelink = False
html_theme_options = {"show_toc_level": 2, "navigation_with_keys": False}
