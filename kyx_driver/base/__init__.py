"""Internal. What all parts share: errors, files, settings and child processes."""
