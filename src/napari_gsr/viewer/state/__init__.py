"""What the user has chosen in a dock, and the request that it amounts to."""
