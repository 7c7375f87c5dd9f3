"""One sex's return curve: its value, its slope, and what it is worth at a price."""
