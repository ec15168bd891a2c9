"""From users' arrays and settings to the solver and back. Private."""
