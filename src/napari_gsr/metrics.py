"""Measures of how close an image is to a reference."""
