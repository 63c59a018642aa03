"""Step 4: the subevents that best explain the records, and how many they are."""
