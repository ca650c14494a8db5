"""Files and picture folders: learning, playing and exporting."""
