"""What each workflow does, as pure state: the workflows, the audit and `whatif` all run the same procedures."""
