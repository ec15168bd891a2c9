"""TIFF: plain, ImageJ and OME."""
