"""`decide` for a programme: one plan for several sites, fixed before the draws are known."""
