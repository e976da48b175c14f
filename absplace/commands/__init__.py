"""The body of each command: one call into the library, and what is printed of it."""
