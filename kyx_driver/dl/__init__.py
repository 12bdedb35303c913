"""The language, differential dynamic logic: its syntax, printing and expansion."""
