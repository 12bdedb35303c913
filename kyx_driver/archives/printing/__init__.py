"""Prints trees as the text of a new entry, for `writing.new_entry` to read back."""
