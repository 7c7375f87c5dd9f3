"""The exact optimum: a search over the numbers of animals, with each one's best split of money.

`row_solver.py` and `unequal_split.py` hold the entry points. The numbers of males and females are
searched by `branch_and_bound.py` in Models 1 and 2, and by `model3.py` in Model 3. For given
numbers, `best_split.py` divides the money, and `ranking.py` keeps the best plans.
"""
