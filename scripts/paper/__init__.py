"""The experiments of Rahmani and Atia (arXiv:1502.00182); run `python -m scripts.paper`."""
