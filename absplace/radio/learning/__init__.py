"""Learn a radio map from measured links."""
