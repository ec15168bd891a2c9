"""Which pixels can be relied on, and the patterns that are taken off them before any task."""
