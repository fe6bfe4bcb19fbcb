"""Methods that can prove a plan optimal: CP-SAT, the mixed-integer model and enumeration."""
