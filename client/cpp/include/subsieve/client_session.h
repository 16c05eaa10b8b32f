// One producer's stream into a session. Client::Open makes one.
//
//   for (const std::string& line : lines) {
//     if (auto pushed = session->Push({.text = line}); !pushed.ok()) return pushed;
//   }
//   auto summary = session->Finish();
//
// Elements are sent in batches, in the background. A named session gets each of
// them exactly once: the Session keeps what is not yet durable, and after a lost
// connection it reconnects and sends that again.
//
// Since Push returns before the server has seen the element, a refusal shows in
// a later call. It is final for this Session: every call then returns it, and
// no element from applied_offset() on was applied. A named session lives on, and
// the same producer can open it again and resume there.
//
// A Session owns one thread. Calls on one object must not overlap.

#ifndef SUBSIEVE_CLIENT_SESSION_H_
#define SUBSIEVE_CLIENT_SESSION_H_

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "subsieve/assigner.h"
#include "subsieve/element.h"
#include "subsieve/v1/messages.pb.h"

namespace subsieve::client {

class Endpoint;

struct SessionOptions {
  // Empty: an anonymous session, which dies with its connection.
  std::string name = {};
  // Creates the session, or must match it. Unset: the session must exist.
  std::optional<v1::Config> config = {};
  // In place of `config`: creates the session as the merge of these.
  std::vector<v1::MergeSource> sources = {};
  // A name under which a later process can resume; see Session::offset.
  // Empty: a name is made up, which the server forgets again.
  std::string producer = {};
  // A higher epoch than the producer's last starts its offset again at 0.
  uint64_t epoch = 0;
  // Deletes a session that this creates once it is unused for so long. 0: the
  // server's default.
  std::chrono::seconds idle_expiry = {};

  // Skips and counts invalid elements, where the default fails at the first.
  bool skip_invalid = false;
  // Hears of skipped elements, or of the first hundred where they come in floods.
  // It runs on any thread, and must not call the Session.
  std::function<void(const v1::InvalidElement&)> on_skipped = {};

  // A batch is sent when it has this size, or has waited for twice `linger`.
  size_t batch_bytes = size_t{512} << 10;
  std::chrono::milliseconds linger{100};
  // The most that is kept for resending, give or take a batch. At half of it the
  // Session asks for a checkpoint, and at all of it Push waits.
  size_t buffer_bytes = size_t{64} << 20;
  // For input that can be read twice: gives the element that was pushed at an
  // offset, valid until the next call. The Session then keeps only checksums of
  // what it has sent, and the server can store at its own pace. After a lost
  // connection this is called with rising offsets, on the Session's thread, and
  // must not call the Session. An error or a changed element ends it with DataLoss.
  std::function<absl::StatusOr<ElementView>(uint64_t offset)> reread = {};

  // Hears which part of a slow summary is done, from 0 to 1. It runs on the Session's
  // thread, and must not call the Session.
  std::function<void(double)> on_progress = {};
};

// Gives the next element, valid until the next call, or nothing at the end.
using ElementSource = std::function<absl::StatusOr<std::optional<ElementView>>()>;
using AssignmentSink = std::function<void(const Assignment&)>;

class Session {
 public:
  Session(Session&&) noexcept;
  Session& operator=(Session&&) noexcept;
  // Drops the connection without waiting. Call Close or Finish first.
  ~Session();

  // Copies the element. Waits while the server is behind or out of reach.
  absl::Status Push(const ElementView& element);

  // The summary of all that was pushed, by this producer and by others.
  absl::StatusOr<v1::Summary> Query(const v1::SummaryOptions& options = {});

  // Waits until all that was pushed is applied, and durable if info().durable().
  // If storage fails, as on a full disk, it says so and may be called again.
  absl::Status Flush();

  // What a merge needs of the session as it is now.
  absl::StatusOr<std::string> Export();

  // Tells `on_assigned`, for each element of `next` in turn, which element stands for it in
  // the summary that Query would give now. The elements need not have been pushed, and the
  // session does not change. Only `representatives` and `patterns` can assign.
  absl::Status Assign(const ElementSource& next, const AssignmentSink& on_assigned);

  // Ends the session for all its producers, and returns its final summary.
  absl::StatusOr<v1::Summary> Finish(const v1::SummaryOptions& options = {});

  // Flushes and detaches. A named session stays open.
  absl::Status Close();

  // The session as it was when opened.
  const v1::SessionInfo& info() const;

  // How many elements the producer has pushed, in earlier processes too. Just
  // after Open, that is how many to pass over in order to resume.
  uint64_t offset() const;
  // How many of those the server is known to have.
  uint64_t applied_offset() const;

  // OK until the Session has failed or ended. It never waits.
  absl::Status status() const;
  // The element that made it fail, if one did.
  std::optional<v1::InvalidElement> refused_element() const;

 private:
  friend class Client;
  class Impl;

  static absl::StatusOr<Session> Open(std::shared_ptr<Endpoint> endpoint, SessionOptions options);
  explicit Session(std::unique_ptr<Impl> impl);

  std::unique_ptr<Impl> impl_;
};

// For the `reference`, `given` and `focus` of a v1::Config, and for hits to rerank.
v1::Element ToMessage(const ElementView& element);

}  // namespace subsieve::client

#endif  // SUBSIEVE_CLIENT_SESSION_H_
