"""The background of a camera that moves: a plate, made from frames nearby and laid over each."""
