"""The exact optimum: a search over the numbers of animals, with the best split for each."""
