"""Reading a CSV or xlsx table as people save it: its cells, header, numbers and units."""
