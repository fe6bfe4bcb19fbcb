"""The simulated terminal, its troubles, and the policies that the dispatcher is compared with."""
