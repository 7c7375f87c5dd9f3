"""Users' files: text and tables as people save them, and the CSV that we write."""
