"""The tiny network that classifies a residual's cells. `training/` makes its weights."""
