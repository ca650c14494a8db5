"""The background of a moving camera: a plate, made from nearby frames and warped onto each."""
