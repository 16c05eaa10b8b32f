// As it loads, Highway 1.0's shared library spends several milliseconds measuring the clock for its
// benchmarking functions, which nothing here calls. The dynamic linker prefers this definition.

#include <cstdint>

namespace hwy::platform {

uint64_t TimerResolution() { return 1; }

}  // namespace hwy::platform
