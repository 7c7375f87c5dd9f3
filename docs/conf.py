"""How `make docs` builds the manual as a site."""

import sys
from pathlib import Path

import translocator

sys.path.insert(0, str(Path(__file__).parent / "generators"))

project = html_title = "translocator"
release = translocator.__version__

# myst_nb reads both Markdown and notebooks. The last three write what is under generated/.
extensions = ["myst_nb", "sphinx.ext.autodoc", "numpydoc", "api_reference", "gallery", "pictures"]
myst_heading_anchors = 3
# Values and options are copied from the page, so their quotes and dashes stay as typed.
smartquotes = False

# The notebook is kept without outputs. The build runs it, and fails if it does.
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 600  # A cell may have to compile the solver.

# In a docstring, a name between backticks links to its page if it has one.
default_role = "py:obj"
autodoc_typehints = "none"
numpydoc_show_class_members = False

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["notebook.css"]
html_show_copyright = False
