"""Images, measurements and recipes on disk."""
