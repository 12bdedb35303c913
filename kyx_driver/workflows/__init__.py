"""One typed function for each command. The command line and `Session` call only these."""
