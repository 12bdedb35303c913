"""Internal. A user's project: its manifest, its rendered archives and its record."""
