"""Step 2: the unknowns, the records that they predict, and the errors of that prediction."""
