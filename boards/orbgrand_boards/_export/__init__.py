"""The core as files for someone else's project: Verilog, a C header and a FuseSoC core."""
