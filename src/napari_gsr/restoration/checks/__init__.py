"""What is checked of any task's result."""
