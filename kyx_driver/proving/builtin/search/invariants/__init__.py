"""The search for loop invariants that a claim does not state.

It tries three ways in turn.

1. It takes the largest inductive subset of the claim's own formulas. It then adds the guarantee as
   it must be after a branch with fixed inputs, equations that the body keeps, and disjunctions.
2. If all rates are constant within a cycle, it asks Spacer, Z3's solver for Horn clauses.
3. It learns clauses `mode -> comparison` from simulated cycles. A mode is a value of a variable
   that the controller sets, a side of one of its tests, or two of these together. The comparisons
   are the model's own, those moved along the plant's motion, sums and differences of two variables,
   and fitted bounds on a variable, an eigendirection or a quadratic form.

A ladder is a list of ever weaker formulas, and a clause says that one of them holds in a mode.
Walkers are random states that wander to the edge of the candidate. Each cycle that leads out of it
weakens a clause or calls for another. A fitted bound is put halfway between the tightest and the
loosest that would do, since bounds on an ODE are coarser than its simulation.
"""
