"""Each check yields its findings, or raises if it cannot rule them out."""
