"""The rules of The Options Clearing Corporation."""
