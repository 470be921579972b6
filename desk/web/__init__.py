"""The default desk, the member portal and the JSON API."""
