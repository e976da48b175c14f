"""The line integral, channel models, capacity and estimation."""
