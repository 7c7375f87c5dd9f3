"""Return families, parameters and result variables, each declared once."""

# Importing a family enters it in `forms.FAMILIES`.
from translocator.model import families, table_curve

__all__ = ["families", "table_curve"]
