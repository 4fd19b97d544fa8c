"""The paper's core's own blocks. The model's `orbgrand.reference` specifies them."""
