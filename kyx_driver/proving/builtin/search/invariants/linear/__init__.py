"""Loops in linear arithmetic, and what Z3's Horn solver says of them."""
