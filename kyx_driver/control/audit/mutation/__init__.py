"""Tests a proved model by the small mistakes that it should not survive."""
