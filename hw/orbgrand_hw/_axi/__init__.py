"""The core behind AXI4-Stream and AXI4-Lite ports. docs/datasheet.md describes it."""
