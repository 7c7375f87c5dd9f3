"""Finding the best plan (n, k, x) that must be fixed before the uncertain inputs are known.

A plan moves n males and k females. Under the *share rule* it gives the males a share x of the
funds. If it *pays the bills first*, x is their share of what the entry costs leave, and the plan
also names the sex to cut when the funds fall short. A plan is scored over many draws, each of which
is one value of every uncertain input.
"""
