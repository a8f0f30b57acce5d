"""The mutation study for model files: is a planted slip caught, and is it put right?"""
