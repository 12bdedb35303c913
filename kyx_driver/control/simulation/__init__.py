"""Scenarios, and the trajectories and planes that there are to plot."""
