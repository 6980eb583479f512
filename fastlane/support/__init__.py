"""What every other part may use: errors, limits, progress, text files and execution."""
