"""Compiled code: arrays in, arrays out, no exceptions and no I/O. docs/inside.md is the guide.

Names follow the paper: n males and k females are moved, males get the share x of the funds, and phi
and mu are the resident females and males. w is the weight of a male's return. An animal's *entry
cost* is its packaging plus its threshold, and y is money above entry costs.
"""
