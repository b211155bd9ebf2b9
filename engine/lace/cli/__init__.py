"""The `lace` command. Each command imports the engine only when it runs."""
