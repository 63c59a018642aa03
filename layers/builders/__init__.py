"""Layers that are built from a solution, a box or the data that ship, and not read from a file."""
