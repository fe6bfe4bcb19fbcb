"""The rules of a day in the CP-SAT model: departures, the breaks of cranes, and the roster."""
