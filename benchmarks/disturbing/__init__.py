"""What `make chaos` and `make failover` share: a client, the faults, and the checks of what a run leaves."""
