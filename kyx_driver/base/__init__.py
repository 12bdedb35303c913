"""What all parts share: diagnostics, files, YAML, settings and child processes."""
