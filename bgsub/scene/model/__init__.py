"""What a background is: its grid, basis and noise, and its file."""
