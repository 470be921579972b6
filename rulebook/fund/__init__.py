"""A clearing fund as a pure state machine. `step.take_turn` is the way in."""
