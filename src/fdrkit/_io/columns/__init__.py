"""What the columns mean: which ones to take, and their cells as numbers or labels."""
