"""The numba engine. docs/engine.md explains its method; `run.py` is the way in."""
