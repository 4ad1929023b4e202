"""The questions that users ask about a formula."""
