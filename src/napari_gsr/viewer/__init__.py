"""The napari plugin. `model` holds the state and the work, and knows no Qt; `widgets` shows it."""
