"""Sphinx's settings. scripts/build_manual.py runs it, on a copy of this folder."""

import fdrkit
from fdrkit._cli import main

project, release, copyright = "fdrkit", fdrkit.__version__, "The fdrkit developers"
extensions = [
    "myst_nb",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_click",
    "sphinx_copybutton",
    # MathJax is copied into the site, so that formulas show with no network.
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints = "none"
numpydoc_show_class_members = False

nb_execution_mode, nb_execution_timeout, nb_execution_in_temp = "force", 300, True
nb_execution_raise_on_error = True
# A warning in a tutorial fails the build, like any other.
nb_output_stderr = "error"
copybutton_exclude = ".linenos, .gp, .go"

# It would turn --alpha into a dash.
smartquotes = False
# The subcommands inherit this from the group, but sphinx-click looks at each on its own.
for subcommand in main.commands.values():
    for option in subcommand.params:
        option.show_default = bool(option.to_info_dict()["default"])

html_theme = "pydata_sphinx_theme"
html_title = "fdrkit"
html_show_sourcelink = False
html_static_path, html_css_files = ["_static"], ["manual.css"]
html_theme_options = {
    "show_toc_level": 2,
    "navigation_with_keys": False,
    "header_links_before_dropdown": 7,
}
html_sidebars = {"index": []}
