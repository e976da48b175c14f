"""From a sweep to jobs to rows, and the results folder."""
