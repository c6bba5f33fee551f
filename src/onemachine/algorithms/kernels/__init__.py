"""What all kernels share: compiling and keeping machine code, threads, and the jobs as arrays."""
