"""Programs that measure Backstop. `make bench`, `make chaos`, `make failover` and `make soak` run them."""
