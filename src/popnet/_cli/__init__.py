"""The `popnet` command: it parses, calls the library and prints."""
