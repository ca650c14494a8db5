"""The tiny network that decides what a residual is. `training/` makes its weights."""
