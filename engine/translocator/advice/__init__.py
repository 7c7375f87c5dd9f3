"""Plans for a manager to act on: for one scenario, or for a table of them."""
