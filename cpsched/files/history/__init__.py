"""Move histories, and the times that can be estimated from them."""
