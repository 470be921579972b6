"""A day's payments from a bank statement: read, matched to calls, previewed and booked."""
