"""A clearing fund as a pure state machine. `step.obey` is the way in."""
