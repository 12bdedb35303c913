"""Files of entries: reading them, and writing them for the prover."""
