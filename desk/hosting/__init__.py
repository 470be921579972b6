"""Where Backstop runs: its home, its Temporal server, its worker and its logs."""
