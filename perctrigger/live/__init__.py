"""Devices, ports, the audio process and its supervisor."""
