"""Turn hits on an everyday object into MIDI notes."""
