"""How kernels are compiled and cached. Import the decorators from `ssc.compiled`."""
