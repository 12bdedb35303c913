"""Searches among the runs of a model, by simulation and with Z3. They only suggest.

Z3 tries runs of growing length along polynomial solutions, and finds short ones that need special
values. Simulation varies parameters, choices and durations, often to their extremes, and
differential evolution drives the closest runs towards a violation. A run is then shortened and
given round numbers, and one that stays away from the thresholds of the tests is preferred.
"""
