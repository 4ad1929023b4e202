"""What records say without a law."""
