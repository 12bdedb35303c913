"""Real arithmetic for suggestions: signs of polynomials, elimination and simplification."""
