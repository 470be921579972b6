"""Programs that measure Backstop. `make bench` and `make chaos` run them."""
