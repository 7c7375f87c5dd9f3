"""The return of plans other than the best: given ones, runners-up, and those along x."""
