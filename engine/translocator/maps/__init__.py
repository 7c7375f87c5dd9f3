"""A study's map of optimal plans: in memory, or as a job in a store."""
