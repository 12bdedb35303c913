"""Bounds one cycle of an ODE that has a clock and no polynomial solution.

The candidates are written over `old.x` for a variable's value at the start, so that algebra can
treat it as one more symbol. It becomes `old(x)` when a candidate is offered as a cut.
"""
