"""From a frame to its coefficients, by L1 on sampled cells."""
