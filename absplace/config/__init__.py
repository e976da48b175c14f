"""YAML and units in, frozen validated settings out."""
