"""Platforms, board top levels, the toolchain and the host driver. All of it is private."""
