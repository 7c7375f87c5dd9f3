"""The method of the paper's §9: the best of evenly spaced shares x of the funds for the males."""
