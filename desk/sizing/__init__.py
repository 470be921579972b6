"""The files and tables of fund sizing, contributions and collateral."""
