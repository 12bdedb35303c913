"""Internal. Differential dynamic logic: syntax, parsing, printing and exact execution."""
