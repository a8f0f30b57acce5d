"""The order that lasts as long as a policy says, found by simulating ahead."""
