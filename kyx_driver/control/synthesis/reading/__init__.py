"""Reads an archive as a sampled loop with options, and remembers where each part stands."""
