"""Sheets to print and hand out: for the foreman of each shift, for each yard crane, and for each driver."""
