"""The paper's method, on one plane in memory, in the paper's units (0–255). Private."""
