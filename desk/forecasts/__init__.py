"""What a decision would do, worked from the records alone. Nothing here writes, or reads a round that is still open."""
