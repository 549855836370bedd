"""Sphinx's settings for the manual. `make docs` builds it, without using the network."""

import sys
from pathlib import Path

import deap_wsn

sys.path.insert(0, str(Path(__file__).parent))  # For manual_extension.py.

project = "deap_wsn"
release = deap_wsn.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_argparse_cli",
    "manual_extension",
]

myst_heading_anchors = 4  # Links to headings then work as they do in plain Markdown.
default_role = "literal"  # Single backticks in a docstring mark code, as in Markdown.

add_module_names = False  # The modules that define the returned classes are private.
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # NumPy's types would fill the page. The docstrings say what to pass.
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_numpy_docstring = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_copy_source = False
html_show_copyright = False
