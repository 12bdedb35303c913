"""Internal. What a proof is worth: audit, comparison, assumptions and simulation."""
