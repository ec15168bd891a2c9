"""From what was asked for and an image's own axes and optics to what is to be solved."""
