"""The rules: what a placer is given, what it must meet, and why there may be no answer."""
