"""The algorithms, a file each. They know no limit: they ask the problem for rows and verdicts."""
