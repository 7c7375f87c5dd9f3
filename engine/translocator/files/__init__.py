"""Reading text and tables as people save them, and writing tables for people to open."""
