"""The search for problems with a gateway, a spare or a coverage, among any other limits."""
