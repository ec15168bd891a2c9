"""The compiled parts of the group step. They assume finite float32 input and check no bounds."""
