"""This package chooses plans that must be fixed before the uncertain inputs are known."""
