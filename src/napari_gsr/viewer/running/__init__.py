"""Running a restoration, and showing its result as layers."""
