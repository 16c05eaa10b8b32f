// Matching the names that people type with those in their files.

#ifndef SUBSIEVE_SERVER_READERS_NAMES_H_
#define SUBSIEVE_SERVER_READERS_NAMES_H_

#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace subsieve::readers {

// Case-folded letters and digits alone, so that "Body Mass (g)" equals "body_mass_g".
std::string FoldName(std::string_view name);

// `text` in Unicode's composed form, held by `storage` if it had to change.
std::string_view Compose(std::string_view text, std::string& storage);

// The places of the names that equal `wanted`; failing that, of those that fold alike.
std::vector<size_t> MatchName(std::span<const std::string> names, std::string_view wanted);

// The name that `wanted` is a slip or an abbreviation of, or "".
std::string NearestName(std::span<const std::string> names, std::string_view wanted);

// For a name that matched nothing: `did you mean "x"?`, or else a list of them all.
std::string SuggestName(std::span<const std::string> names, std::string_view wanted);

// "a, b, c", with a long list's middle left out.
std::string ListNames(std::span<const std::string> names);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_NAMES_H_
