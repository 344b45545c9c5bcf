"""The mathematics. Nothing here imports `framework`, prints, or reads a user's files."""
