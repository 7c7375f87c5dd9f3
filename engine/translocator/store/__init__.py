"""Stores: the format, where its bytes live, and filling and checking it. Any `Job` will do."""
