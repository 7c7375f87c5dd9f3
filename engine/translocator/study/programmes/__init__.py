"""Reading the keys of a programme: its sites, and its kinds of animal."""
