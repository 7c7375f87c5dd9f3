"""Users' files: text and tables as people save them, and the tables that we write."""
