"""Internal. The built-in checker.

A `proved` rests on prover, symbolic, solutions, differential and solver alone. The other modules
only make suggestions, which those five or an exact replay then check.
"""
