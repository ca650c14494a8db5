"""What a user asks for: learning, runs, live sessions, batches and scores. No printing, no Qt.

This package is private: its names may change in any release.
"""
