"""This package samples a study, and finds its sensitivity, its best decisions and its regions."""
