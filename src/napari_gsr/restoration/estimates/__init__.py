"""What is measured once, from a bounded sample of the image, so that all tiles and planes are treated alike."""
