"""The jobs behind the commands: runs, fits, live sessions, batches and scoring.

Nothing here prints or uses Qt. This package is private: its names may change in any release.
"""
