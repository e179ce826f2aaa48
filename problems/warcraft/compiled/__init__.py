"""The encoder's float32 pass on the CPU, with fewer multiplications and fewer trips to memory."""
