"""The block sweep: exact tau with a certified error. docs/block-sweep.md has the argument.

R = k exactly when the deficit j - N(c_j) is 0 at j = k and positive at every later level. A return
to 0 long after k is rare, so the levels are cut into blocks, and each is swept from a horizon.

    plan      the blocks, their horizons and their cost, all before anything large is allocated
    members   the tests that a block must follow, and the lengths of its state's axes
    sweep     down from the horizon, reading off P(R = k) at each of the block's levels
    lazy      the product over the tests that reach past the horizon
    tape      linear steps that record their transposes, so one pass back gives every tau
    engine    the sum over blocks, and the two checks on it
"""
