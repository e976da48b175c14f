"""Problem, Placement, the one check, and a file for each algorithm."""
