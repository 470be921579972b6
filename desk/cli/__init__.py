"""The `backstop` command. Modules here import heavy libraries inside each command, to keep `--help` quick."""
