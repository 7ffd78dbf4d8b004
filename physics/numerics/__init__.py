"""What all kernels share: compiling, the kernel cache, roots and special functions."""
