"""Suggests the differential cuts that lead through an ODE."""
