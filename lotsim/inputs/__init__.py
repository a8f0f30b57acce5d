"""Users' input: files, overrides, sheets and sales histories, and the messages for its faults."""
