"""The plain policies that the dispatcher is measured against. They hear the same reports as it does."""
