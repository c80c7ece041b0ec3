"""The block sweep: exact tau with a certified error. Read docs/block-sweep.md first.

R = k exactly when the deficit j - N(c_j) is 0 at j = k and positive at every later rank. A return
to 0 long after k is rare. So the ranks are cut into segments, and each segment looks ahead only as
far as a rank called its horizon.

    plan      the segments, their horizons and their cost, all before anything large is allocated
    members   the tests that a segment must follow, and the lengths of its state's axes
    counts    the tail bounds from which those lengths come
    sweep     down from the horizon, reading off P(R = k) at each of the segment's ranks
    lazy      the product over the tests that reach past the horizon
    tape      linear steps that record their transposes, so one pass back gives every tau
    engine    the sum over segments, and the two checks on it
"""
