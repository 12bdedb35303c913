"""Internal. All that the two back ends share: the jobs they take and the verdicts they give."""
