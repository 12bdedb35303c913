"""Internal. What all parts share: results, errors, files, settings and child processes."""
