"""The JSON API: instructions, readings and files."""
