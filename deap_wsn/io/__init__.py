"""Input and output, in the folders `reading`, `writing` and `drawing`.

The modules beside those folders hold what reading and writing must agree on.
"""
