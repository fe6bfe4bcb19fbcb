"""The methods that make plans and bounds, and the run that they share."""
