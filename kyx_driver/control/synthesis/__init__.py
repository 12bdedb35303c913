"""Derives the invariant and the guards of a control loop, as a suggestion for a back end."""
