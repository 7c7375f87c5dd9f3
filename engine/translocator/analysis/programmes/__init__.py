"""Allocating one budget and one pool of animals among several sites."""
