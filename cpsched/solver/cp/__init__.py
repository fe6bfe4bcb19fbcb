"""CP-SAT on the whole model, on a rolling horizon and on neighbourhoods, and the mixed-integer model beside it."""
