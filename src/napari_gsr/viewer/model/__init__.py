"""What the dock knows and computes. Nothing here imports Qt."""
