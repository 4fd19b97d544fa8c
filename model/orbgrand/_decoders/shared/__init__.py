"""What both decoders use."""
