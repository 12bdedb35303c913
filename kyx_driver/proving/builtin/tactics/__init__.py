"""Turns the kernel's derivation into a tactic for KeYmaera X."""
