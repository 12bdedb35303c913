"""Suggests the differential cuts that lead through an ODE.

The cuts come from hints, the claim's own formulas, the signs of rates, first integrals, Darboux
polynomials and barrier certificates. The algebra is FLINT's, and barriers are fitted to sampled
states by the linear programs of HiGHS. A root is raised away, so `u < (g/k)^(1/2)` is tried as
`k*u^2 < g`. A differential ghost is found only in the form that a Darboux inequality gives it.
"""
