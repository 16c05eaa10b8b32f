// One running subsieve-arrow. client/python/src/_subsieve_command/helper.py has the protocol.

#ifndef SUBSIEVE_SERVER_READERS_ARROW_HELPER_H_
#define SUBSIEVE_SERVER_READERS_ARROW_HELPER_H_

#include <sys/types.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace subsieve::readers {

class ArrowHelper {
 public:
  // An idle helper if there is one, since starting Python takes longer than reading a small shard.
  static absl::StatusOr<std::unique_ptr<ArrowHelper>> Acquire();
  // Keeps a helper that has answered all its requests for the next Acquire.
  static void Release(std::unique_ptr<ArrowHelper> helper);

  ArrowHelper(pid_t process, int socket) : process_(process), socket_(socket) {}
  ArrowHelper(const ArrowHelper&) = delete;
  ArrowHelper& operator=(const ArrowHelper&) = delete;
  ~ArrowHelper();

  // No word may be empty.
  absl::Status Request(const std::vector<std::string>& words);

  // Reads the next part of the answer, and gives false at its end. Cancelled once `keep_waiting`
  // returns false.
  absl::StatusOr<bool> NextPart(std::string& part, const std::function<bool()>& keep_waiting);

  // How many bytes of the requested file the parts so far stand for.
  uint64_t progress() const { return progress_; }

 private:
  absl::Status Receive(char* into, size_t bytes, const std::function<bool()>& keep_waiting);

  pid_t process_;
  int socket_;
  uint64_t progress_ = 0;
};

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_ARROW_HELPER_H_
