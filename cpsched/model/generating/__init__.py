"""Made-up calls and days, for trials and tests."""
