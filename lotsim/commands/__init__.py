"""One folder a command: its `function`, its `result`, its `figure` and its `flags`.

The folders' `__init__` and `flags` modules import nothing heavy, so that `--help` is quick.
"""
