"""Making PSFs: plain shapes, from the optics, and from beads. `napari_gsr.psf` shows the public ones."""
