"""Advice on a programme: what would change its best plan, and how a given plan compares."""
