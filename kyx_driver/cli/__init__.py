"""The `kyx-run` command. Each command imports what it needs when it runs."""
