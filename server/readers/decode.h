// The one place where bytes become text: valid UTF-8, with "\n" for every kind
// of line ending and without a byte-order mark.

#ifndef SUBSIEVE_SERVER_READERS_DECODE_H_
#define SUBSIEVE_SERVER_READERS_DECODE_H_

#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "server/readers/stream.h"

namespace subsieve::readers {

bool IsKnownEncoding(const std::string& name);

// The encoding that a byte-order mark or the zero bytes of UTF-16 give away, or "".
std::string DetectEncoding(std::string_view start);

// With no `encoding`, stated or detected, the text is UTF-8, and bytes that
// cannot be are Windows-1252. `warn` hears of the first such byte.
std::unique_ptr<Stream> Decode(std::unique_ptr<Stream> source, const std::string& encoding,
                               std::function<void(const std::string&)> warn);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_DECODE_H_
