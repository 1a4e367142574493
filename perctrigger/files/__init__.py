"""Audio, label and MIDI files."""
