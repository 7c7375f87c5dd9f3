"""The best of evenly spaced shares x, as in §9 of the paper."""
