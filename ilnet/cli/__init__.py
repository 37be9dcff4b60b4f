"""The `ilnet` command: a module per command that parses, calls and prints."""
