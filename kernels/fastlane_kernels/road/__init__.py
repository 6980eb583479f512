"""What depends on the place: blocks, walls, exits, speed limits and the events on the way."""
