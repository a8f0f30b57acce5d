"""LaTeX as papers print it: to a tree, and back."""
