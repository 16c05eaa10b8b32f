// Finds the one large field of a Summarize request that can be read where it lies.

#ifndef SUBSIEVE_SERVER_INPUT_LOAN_H_
#define SUBSIEVE_SERVER_INPUT_LOAN_H_

#include <cstddef>
#include <string_view>

namespace google::protobuf::io {
class ZeroCopyInputStream;
}  // namespace google::protobuf::io

namespace subsieve::server {

// Protobuf copies every field that it parses. But requests that follow one another merge, so if a
// request ends with another that holds one field, that end can be left out and the field borrowed.
struct Loan {
  // At most one is set. It stands for the `data` of that column of Push.columns.
  std::string_view vectors = {};
  std::string_view payloads = {};
  // The length of that end. The loan holds only if what precedes it parses.
  size_t wire_bytes = 0;
};

// Finds a field only if it is the stream's last chunk, as the C++ client's is in the same process.
Loan FindLoan(google::protobuf::io::ZeroCopyInputStream& request);

}  // namespace subsieve::server

#endif  // SUBSIEVE_SERVER_INPUT_LOAN_H_
