"""Finding the best plan (n, k, x) that must be fixed before the uncertain inputs are known.

A plan moves n males and k females, and gives the males a share x of the funds. It is scored over
many draws, each of which is one value of every uncertain input.
"""
