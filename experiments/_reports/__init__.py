"""What the commands `run`, `solve` and `exact` print, draw and write."""
