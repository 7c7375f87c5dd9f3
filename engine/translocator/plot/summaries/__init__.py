"""Figures of a whole sweep: the commonest strategy over all the axes that are not drawn."""
