"""One deployment: its plan, and the files that describe it."""
