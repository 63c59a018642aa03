"""The rows of any layer: making them whole, reading their columns, and choosing among them."""
