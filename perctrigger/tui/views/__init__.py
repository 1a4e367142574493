"""The four steps, one module each, and the parts they share."""
