"""From a job to a verdict: the two back ends, and what runs them."""
