"""The size of the Clearing Fund, and what each member must keep in it (OCC Rules 1001 to 1008)."""
