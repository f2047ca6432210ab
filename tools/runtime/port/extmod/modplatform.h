// The core names its compiler in sys.implementation.
#define MICROPY_PLATFORM_COMPILER "cc"
