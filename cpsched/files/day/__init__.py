"""What makes a day of a work list: vessels, other work, the roster, and the options for breaks and road trucks."""
