"""`lotsim demand`: describing a sales history, and fitting demand to it."""
