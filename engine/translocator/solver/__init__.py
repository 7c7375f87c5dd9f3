"""Labelled arrays in, Dataset out."""

# Importing this makes a first use say that it is compiling. Every kernel is called from here.
from translocator.solver import compile_notice as compile_notice
