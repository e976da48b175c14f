"""Tables, maps and geodata, read and written."""
