"""Bringing files and sample data into the viewer."""
