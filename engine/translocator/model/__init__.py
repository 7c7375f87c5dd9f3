"""The families of return functions, the parameters and the result variables, each declared once."""

# Importing these modules registers their families in `forms.FAMILIES`.
from translocator.model import families, table_curve

__all__ = ["families", "table_curve"]
