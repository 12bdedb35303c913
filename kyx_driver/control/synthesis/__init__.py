"""Derives the invariant and the guards of a control loop, as a suggestion for a back end.

The candidates for the invariant are these, in turn:

1. the states from which some option is safe for ever;
2. those from which an option is safe until such a state has lasted a cycle, for up to two switches;
3. the guarantee, less the states with no safe option;
4. that, with a condition on the parameters.

A guard is the condition under which its option and the plant end in the invariant. Where that is
too hard to compute, the option is allowed only where it keeps a part of the invariant. A
disturbance is tried at the ends of its range first. One that can end the evolution, as a lead car
does by stopping, is taken to act for the whole cycle. An ODE with no polynomial solution is
enclosed by its first integrals, by a solvable ODE without terms such as drag, and by Euler steps.

The formulas are written into the archive and read back. All that is printed and proved comes from
that reading.
"""
