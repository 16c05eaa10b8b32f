// Walks over the fields of a structured log line. Loggers and their wrappers cut lines short and
// write invalid JSON, so this takes what there is, where a JSON parser would refuse the line.

#ifndef SUBSIEVE_CORE_LOGS_LOG_FIELDS_H_
#define SUBSIEVE_CORE_LOGS_LOG_FIELDS_H_

#include <string>
#include <string_view>
#include <vector>

#include "subsieve/log_syntax.h"

namespace subsieve::internal {

// For text that starts with '{'. Nested objects are flattened, and lists left out.
void SplitJsonFields(std::string_view text, std::vector<LogField>& fields);
// False unless the text is key=value pairs from its start to its end.
bool SplitLogfmtFields(std::string_view text, std::vector<LogField>& fields);

void AppendUnescaped(std::string_view value, std::string& text);

// The place of the quote that ends a string whose content starts at `from`, or the text's size.
size_t EndOfQuoted(std::string_view text, size_t from);

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_LOGS_LOG_FIELDS_H_
