"""The Qt parts that panels share: controls, background work, and the context of a dock."""
