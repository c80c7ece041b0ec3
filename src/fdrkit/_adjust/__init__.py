"""R's p.adjust, and the critical values and stepwise rules that other methods share."""
