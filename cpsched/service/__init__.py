"""The live dispatcher over HTTP, and its board."""
