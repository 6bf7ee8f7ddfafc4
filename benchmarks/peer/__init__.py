"""The peer of `schedule`: a time-expanded flow for each cargo, given to CP-SAT or to HiGHS.

It is meant to be as strong as a skilled modeller would make it. It starts from a greedy plan, keeps for
each cargo only a corridor of its most promising connections, and widens the corridors whenever the
solver finishes early. It borrows the reader and the single-cargo search of `decompose`.
"""
