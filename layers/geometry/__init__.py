"""Places and shapes on a round Earth."""
