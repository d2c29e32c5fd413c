"""What a search asks about one formula's error, answered by proofs or by forecasts."""
