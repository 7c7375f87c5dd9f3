"""Plans that are fixed before the parameters are known."""
