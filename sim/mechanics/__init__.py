"""What both engines go by: the numbered network, the order of events, and the counts."""
