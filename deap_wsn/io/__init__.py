"""Files: `reading` them, `writing` them, and `drawing` figures.

The modules beside those three hold what reading and writing must agree on.
"""
