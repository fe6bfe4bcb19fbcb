"""Simulated annealing and rematching, which improve a plan without queues."""
