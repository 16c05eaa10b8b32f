// Numbers as people read them.

#ifndef SUBSIEVE_SERVER_OUTPUT_NUMBERS_H_
#define SUBSIEVE_SERVER_OUTPUT_NUMBERS_H_

#include <cstdint>
#include <string>
#include <string_view>

namespace subsieve::output {

// "1,234,567".
std::string WithCommas(uint64_t number);
// "1 record", "1,234 records".
std::string Counted(uint64_t number, std::string_view noun);
// "512 B", "1.5 MiB".
std::string InBytes(uint64_t bytes);
// "12.3%". It says "<0.1%" and ">99.9%" where rounding would claim none or all.
std::string Share(uint64_t part, uint64_t whole);

}  // namespace subsieve::output

#endif  // SUBSIEVE_SERVER_OUTPUT_NUMBERS_H_
