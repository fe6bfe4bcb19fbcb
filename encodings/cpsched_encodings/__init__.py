"""The scheduling problem as solver models: a CP-SAT circuit and a mixed-integer program."""
