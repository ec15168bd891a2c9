"""Taking the dock's work elsewhere: as a recipe, as Python or as a command."""
