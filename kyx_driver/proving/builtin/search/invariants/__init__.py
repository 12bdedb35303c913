"""The search for loop invariants that a claim does not state."""
