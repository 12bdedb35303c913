"""Renders a variant's template into its archive and its job."""
