"""Sources that are read at the reader's pace: video files, pictures and standard input."""
