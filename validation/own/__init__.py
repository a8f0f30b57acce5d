"""A model of a user's own, made into the same kind of `System` as a built-in one."""
