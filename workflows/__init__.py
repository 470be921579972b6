"""Order and time: who waits for what, and until when."""
