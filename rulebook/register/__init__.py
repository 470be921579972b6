"""The rule register: what Backstop does with each provision of the five filings."""
