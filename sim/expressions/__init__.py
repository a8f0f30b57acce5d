"""Expressions in a user's file. They are parsed into trees, and never run as Python."""
