// What the routes that read JSON Lines have in common.
#ifndef SUBSIEVE_SERVER_HTTP_READING_H_
#define SUBSIEVE_SERVER_HTTP_READING_H_

#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "server/http/message.h"
#include "server/readers/reader.h"

namespace subsieve::server::http {

// With the fields that the query's parameters name.
readers::Options ReadingOptions(const Query& query);

// A reader's error, with the route's parameters in place of the command line's flags.
absl::Status Unreadable(const absl::Status& status);

// The first few warnings of one request.
class Warnings {
 public:
  void Add(std::string_view message);
  // For a reader that does not outlive this.
  readers::Hooks Hooks();
  // A list of strings.
  std::string Json() const;

 private:
  std::vector<std::string> quoted_;
};

}  // namespace subsieve::server::http

#endif  // SUBSIEVE_SERVER_HTTP_READING_H_
