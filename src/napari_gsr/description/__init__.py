"""An image with its axes, units and optics, whether a file or a layer states them."""
