"""What all results share: tables, the terminal, markup, files and the style of figures."""
