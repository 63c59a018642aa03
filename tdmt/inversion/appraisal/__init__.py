"""Step 5: how far to trust the answer."""
