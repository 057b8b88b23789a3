"""Best server, interference, handover and probability for many stations at once."""
