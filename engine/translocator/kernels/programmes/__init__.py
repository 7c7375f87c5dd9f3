"""Branch and price for programmes: several kinds of animal, several sites, one budget."""
