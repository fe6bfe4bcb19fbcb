"""The rolling horizon, which plans with yard queues."""
