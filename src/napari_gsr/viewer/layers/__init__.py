"""napari's layers: where they lie, how they look, their metadata, and slices of their pixels."""
