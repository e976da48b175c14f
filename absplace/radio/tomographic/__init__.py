"""The paper's channel: the line integral of a loss field on voxels."""
