// Defaults, comparison and storage of a Config, all from one list of its fields.

#ifndef SUBSIEVE_CORE_PROBLEM_CONFIG_FIELDS_H_
#define SUBSIEVE_CORE_PROBLEM_CONFIG_FIELDS_H_

#include "core/model/state_archive.h"
#include "subsieve/config.h"

namespace subsieve::internal {

inline constexpr uint32_t kDefaultSampleSize = 4096;

// A sample with enough elements for each of k places to tell their mean from their quirks.
uint32_t SampleSizeFor(uint32_t k);

// Fills in the defaults that do not depend on data, and sorts the lists whose
// order means nothing.
Config Normalize(Config config);

void WriteConfig(Writer& writer, const Config& config);
Config ReadConfig(Reader& reader);

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_PROBLEM_CONFIG_FIELDS_H_
