"""The one clock: `written` reads what a person wrote, `wall` makes a second of that, and `showing` goes back."""
