"""The answer to each question, as words, JSON and tables."""
