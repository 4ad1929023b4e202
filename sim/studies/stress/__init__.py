"""`stress`: breaking one assumption at a time."""
