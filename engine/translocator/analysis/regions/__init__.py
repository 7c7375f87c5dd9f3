"""This package finds where one best strategy gives way to another, as points or as polygons."""
