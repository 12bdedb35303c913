"""All that a built-in `proved` rests on, beyond reading the claim and Z3.

- `symbolic`: a state maps variables to terms over symbols. Assumptions, tests, diamonds and games
  become an equivalent first-order formula, so their side of an implication does not matter.
- `obligations`, `boxes`, `evolution`: a goal may be one of the facts, and a branch with
  contradictory tests is closed. A loop's invariant must hold initially and be kept, and all that
  the body may write is then forgotten. An ODE is solved, or gets a chain of differential cuts, each
  of which must hold initially and be kept, given the domain and the cuts before it.
- `unrolling`: where the claim's own side decides how long a loop runs, a bounded number of rounds
  is enough.
- `diamonds`, `existence`: a diamond is shown move by move. An ODE in it runs for no time, or until
  a differential variant ends, if its solution cannot blow up first.
- `solutions`: an ODE is solved if its equations integrate one by one into polynomials. An evolving
  term may be divided only by a number other than 0.
- `generalizing`: facts may be left out of a question, and a term may become a new symbol wherever
  it stands. If what is left is contradictory, so was the whole.
- `smtlib`, `solver`: they are the kernel's only way to Z3, and only its `unsat` discharges an
  obligation.

`differential` has the rules by which an ODE keeps a formula. Below, p is the difference of a
comparison's sides and p' its rate. Each condition must hold throughout the domain, and every
divisor in a derivative must be shown not to be 0.

- Induction: `p' >= 0`, or `p' = 0` for `=` and `!=`. It keeps comparisons, and their `&` and `|`.
- Darboux: `p' >= g*p`, or `p' = g*p` for `=` and `!=`, for a g whose divisors are not 0. If the
  formula is the strict `p > 0`, it may be assumed.
- Barrier: `p = 0 -> p' > 0` keeps `p >= 0` and `p > 0`.
- No fall below: `p < 0 -> p' >= 0` keeps `p >= 0`.
- Higher derivatives: wherever a combination of `p >= 0` holds, the first of p, p', p'' and so on
  that is not 0 is positive, for enough of its comparisons to make it true.
- Consequence: the formula itself holds.
- Cases: one of several conditions holds at the start, and under each a chain of cuts of its own
  implies the formula.
"""
