"""The problem of one site: two curves, one population and one budget."""
