"""The search for a run that shows a diamond.

It builds the run one move at a time, and goes back when a move fails. At a choice it tries each
side and then two cases, at a loop up to four rounds, and at an ODE duration 0 and then a
differential variant. That is a gap, such as `temp - goal`, that rises to 0 at some least rate. The
solution cannot blow up first if each rate is affine in the variables that it feeds back to. For any
other ODE, every variable is bounded while the gap is open.
"""
