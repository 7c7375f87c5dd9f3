"""The best plan (n, k, x) that is fixed before it is known which of many futures comes true."""
