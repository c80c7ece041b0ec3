"""The full sweep: exact tau for a few distinct intervals, however many tests share them.

plan   which tests share each axis of the state
cost   the predicted time of that plan
sweep  down the window for the distribution of R, and back up for every tau
"""
