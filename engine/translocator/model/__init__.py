"""Return families, parameters and result variables, each declared once."""

# Importing a family enters it in `forms.FAMILIES`.
from translocator.model import families, table

__all__ = ["families", "table"]
