"""Time series, read from files as they are published."""

from experiments._data.series import read_series

__all__ = ["read_series"]
