"""The rolling horizon, which plans with yard queues, with choices and with a day's rules."""
