"""What comes and goes in a terminal that never stops: vessels, lifts, trucks, room, roads and stops."""
