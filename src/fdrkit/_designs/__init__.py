"""Resampling designs: a statistic for each row of a matrix, and its draws under the null."""
