"""Internal. Finding, installing, warming and running KeYmaera X."""
