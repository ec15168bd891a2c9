"""Running the present settings on a folder of files."""
