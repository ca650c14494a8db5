"""The background model: its grid, basis and noise, and its file."""
