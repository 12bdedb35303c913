"""Runs KeYmaera X in a private home, and reads what it says."""
