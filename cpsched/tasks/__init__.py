"""What a user asks for, whatever the front end. Each task reports to a `Watcher`, and can be cancelled through it."""
