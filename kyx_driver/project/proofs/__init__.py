"""Keeps the archives in proofs/ and their record."""
