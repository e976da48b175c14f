"""A file for each limit: what it demands, how it is checked, and the rows that it gives a bound."""
