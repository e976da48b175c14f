"""The stages by which `exact` closes the gap between a placement and its bound."""
