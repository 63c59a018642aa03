"""Step 1: which windows to fit, in which band, and where to look for the source."""
