"""What each task is given, and how a piece of that becomes one of the solver's operators."""
