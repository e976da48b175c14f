"""Users' own placers and channels, which travel to the workers as text."""
