"""Makes jobs of the archives that users keep in files and folders."""
