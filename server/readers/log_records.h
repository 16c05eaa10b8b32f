// Reads a log as records, which LineJoiner makes of its lines. What a record says is read by the
// session.
#ifndef SUBSIEVE_SERVER_READERS_LOG_RECORDS_H_
#define SUBSIEVE_SERVER_READERS_LOG_RECORDS_H_

#include <string_view>

#include "absl/status/status.h"
#include "server/readers/parser.h"

namespace subsieve::v1 {
class LogLines;
class ReadElementsResponse;
}  // namespace subsieve::v1

namespace subsieve::readers {

// Whether a record is whole lines as they came, and not some fields of one line of JSON.
bool JoinsLines(const Options& options);

// On a pipe, a record ends once no line has followed it for a quarter of a second. One that starts
// with a line of JSON gets the labels that the options name.
ParserOr OpenLog(const InputFile& input, TextCursor& cursor, std::string_view sample);

// Likewise, for a log that a client sends in pieces. Of `options`, only `labels` and `skip_invalid`
// count.
absl::Status ReadLogLines(const v1::LogLines& lines, const Options& options,
                          v1::ReadElementsResponse& response);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_LOG_RECORDS_H_
