"""All that a built-in `proved` rests on, beyond reading the claim and Z3."""
