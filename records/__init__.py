"""What outlives Temporal: the journal, notices, receipts and archived histories, in SQL."""
