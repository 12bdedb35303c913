"""The built-in checker: `search` suggests, and `kernel` or an exact replay decides."""
