"""Searches among the runs of a model, by simulation and with Z3. They only suggest."""
