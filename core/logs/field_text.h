// What the fields of a record add to its message, be they JSON's, logfmt's or a sender's
// attributes.

#ifndef SUBSIEVE_CORE_LOGS_FIELD_TEXT_H_
#define SUBSIEVE_CORE_LOGS_FIELD_TEXT_H_

#include <optional>
#include <span>
#include <string>

#include "core/logs/stamps.h"
#include "core/logs/vocabulary.h"
#include "subsieve/log_syntax.h"

namespace subsieve::internal {

// The field that holds the message, or null.
const LogField* FindMessageField(std::span<const LogField> fields);

// As subsieve::AppendFields, for the fields but `main`. With `every`, those that tell nothing are
// added too. `stamp` and `level` are set only if they are still unknown.
void AppendFields(std::span<const LogField> fields, const LogField* main, bool every,
                  std::string& message, std::optional<Stamp>& stamp, Level& level);

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_LOGS_FIELD_TEXT_H_
