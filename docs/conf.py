"""How `make docs` builds the manual as a site."""

import sys
from pathlib import Path

import translocator

sys.path.insert(0, str(Path(__file__).parent / "generators"))

project = html_title = "translocator"
release = translocator.__version__

# The last two write the pages under generated/.
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc", "api_reference", "gallery"]
myst_heading_anchors = 3
# Values and options are copied from the page, so their quotes and dashes stay as typed.
smartquotes = False

# In a docstring, a name between backticks links to its page if it has one.
default_role = "py:obj"
autodoc_typehints = "none"
numpydoc_show_class_members = False

html_theme = "furo"
html_show_copyright = False
