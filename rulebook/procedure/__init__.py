"""A default and its auctions as pure state, which their workflows move along."""
