"""Sensitivity, decisions under uncertainty and region borders."""
