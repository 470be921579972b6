"""Reading the records into typed values: where a fund stands, its auctions, and who may see a bid."""
