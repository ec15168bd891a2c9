"""Marking the pixels to fill: by painting, by finding them, or with another layer."""
