"""Images, masks, measurements and recipes on disk."""
