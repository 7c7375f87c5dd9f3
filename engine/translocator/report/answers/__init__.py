"""These modules present the answer to each question as words, JSON, tables and figures."""
