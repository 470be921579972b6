"""The rules as pure functions on frozen models: no Temporal, no I/O, no clock."""
