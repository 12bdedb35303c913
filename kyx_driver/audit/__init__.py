"""Internal. What a proof is worth: roles, checks, assumptions and comparison."""
