"""The dock's controls: thin views of the model."""
