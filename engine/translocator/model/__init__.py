"""Return families, parameters and result variables, each declared once."""
