"""Step 3: the time-dependent moment tensor of Kim (1989) and the NW Colombia study."""
