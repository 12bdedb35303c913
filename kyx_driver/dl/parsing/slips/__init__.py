"""Habits from Python, C, MATLAB and Modelica, and what to write in their place."""
