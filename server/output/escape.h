// Keeps users' text from acting on a terminal or breaking out of a JSON string.

#ifndef SUBSIEVE_SERVER_OUTPUT_ESCAPE_H_
#define SUBSIEVE_SERVER_OUTPUT_ESCAPE_H_

#include <string>
#include <string_view>

namespace subsieve::output {

bool IsUtf8(std::string_view text);

// One line in which control characters other than tabs, overrides of the writing
// direction and bytes that are not UTF-8 are spelled out, as in "\x1b".
std::string EscapeForTerminal(std::string_view text);

// How many columns of a terminal escaped text takes, and its longest start that fits so many.
size_t WidthOf(std::string_view text);
std::string_view FitToWidth(std::string_view text, size_t columns);

// With its quotes, and as safe on a terminal. Bytes that are not UTF-8 become U+FFFD.
std::string JsonString(std::string_view text);

}  // namespace subsieve::output

#endif  // SUBSIEVE_SERVER_OUTPUT_ESCAPE_H_
