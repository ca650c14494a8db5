"""Short synthetic videos with exact ground truth.

Pictures are float32 (3, rows, columns) in BGR, from 0 to 255. `ground` is the still background. A
`cover` is an alpha mask, and `shade` is the share of light that a cast shadow removes.
"""
