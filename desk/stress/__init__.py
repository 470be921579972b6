"""The sweep's files: its exposures, its reports, and any of its cases as a scenario."""
