"""Short videos with exact truth. Pictures are float32 (3, rows, columns) in BGR, from 0 to 255."""
