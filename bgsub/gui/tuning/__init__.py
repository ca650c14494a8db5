"""Settings as controls, and the page that videos and live sources both build on."""
