"""Worked studies. Run each with `python -m`."""
