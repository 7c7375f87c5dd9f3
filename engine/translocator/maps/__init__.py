"""A study's optimal plans in every cell, in memory or as a job in a store."""
