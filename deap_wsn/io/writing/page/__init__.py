"""plan.html: one file in which to explore a result, drawn by Bokeh. Start at `document.py`."""
