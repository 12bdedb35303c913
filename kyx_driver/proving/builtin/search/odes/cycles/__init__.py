"""Bounds one cycle of an ODE that has a clock and no polynomial solution.

The candidates are written over `old.x` for a variable's value at the start, so that algebra can
treat it as one more symbol. It becomes `old(x)` when a candidate is offered as a cut.

They are the goal itself, a chord from the start to the goal, the solution of the plant without drag
or feedback, Taylor polynomials up to degree 2, and fitted lines and parabolas around variables that
feed each other. Simulation first sorts out those that are false.
"""
