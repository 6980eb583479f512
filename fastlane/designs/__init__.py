"""The points of a study: axes, grids, named cases and sampled designs."""
