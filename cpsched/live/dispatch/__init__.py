"""From the state to orders, forecasts and alerts."""
