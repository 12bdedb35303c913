"""Internal. Results for people and programs: terminal, JSON, JUnit, plots and HTML."""
