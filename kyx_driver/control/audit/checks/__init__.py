"""Each check yields its findings, or raises if it cannot rule them out.

A kept fact is a conjunct of the claim that holds initially and that every cycle keeps. Questions
about all states are asked within the kept facts and the invariant.

The environment must be able to keep a variable that the guarantee reads, and the motion of an agent
that our own state limits. It need not keep a request or a sensor reading, whose tests allow the
true value and bound it on both sides. The branch in which it keeps its choice is open from the
second cycle on, so what is kept is a choice that it has made.

A state is at rest if the positions that the controller steers have no speed, so a stopped car that
keeps braking does not stop time. Nor does a state outside every domain, or a cycle of length 0.
Whether an ODE leaves its domain at once is told from three derivatives. A domain does the
controller's work only if the ODE still presses against its edge after the controller's turn, so a
floor with a bounce is no finding.
"""
