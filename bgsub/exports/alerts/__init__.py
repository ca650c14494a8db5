"""Reporting each event's start and end, with a picture, while the run goes on."""
