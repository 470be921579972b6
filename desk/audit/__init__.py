"""Audit bundles: writing one, and verifying it with no server and no database."""
