"""Trying settings: the sliders, the live preview and the sweep."""
