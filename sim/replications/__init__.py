"""Running a scenario many times: the options, the warm-up, the engine and the workers."""
