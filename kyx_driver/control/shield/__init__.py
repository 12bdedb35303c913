"""From a proved model to code that supervises a request, and its certificate."""
