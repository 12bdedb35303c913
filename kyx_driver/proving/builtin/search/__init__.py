"""Suggestions of invariants, cuts and counterexamples. A wrong one only fails to prove."""
