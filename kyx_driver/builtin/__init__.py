"""Internal. The built-in checker.

A `proved` rests on prover, symbolic, solutions, differential, smtlib and solver alone. The others
only make suggestions, which those six or an exact replay then check.
"""
