"""What follows from an image's own axes and optics: the axis to restore along, and the PSF."""
