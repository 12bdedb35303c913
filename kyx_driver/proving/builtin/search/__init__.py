"""Suggestions of invariants, cuts and runs. A wrong one only fails to prove."""
