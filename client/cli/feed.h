// Carries the records of a Source into a session, and words what goes wrong on the way.

#ifndef SUBSIEVE_CLIENT_CLI_FEED_H_
#define SUBSIEVE_CLIENT_CLI_FEED_H_

#include <cstdint>
#include <memory>
#include <optional>

#include "absl/status/statusor.h"
#include "client/cli/arguments.h"
#include "client/cli/companions.h"
#include "client/cli/places.h"
#include "client/cli/presenter.h"
#include "client/cli/second_reading.h"
#include "client/cli/source.h"
#include "client/cli/terminal.h"
#include "server/output/sending.h"
#include "subsieve/client.h"

namespace subsieve::cli {

// Call Read and then Open to create a session, or the other way round to join one as it is.
class Feed {
 public:
  Feed(const Arguments& arguments, Terminal& terminal, const Source& source, Presenter& presenter)
      : arguments_(arguments), terminal_(terminal), source_(source), presenter_(presenter) {}

  // Starts to read. With a `config`, adds --reference, --given and --query to it.
  absl::Status Read(v1::Config* config);
  absl::Status Open(const client::Client& client, std::optional<v1::Config> config);

  // Pushes the input, up to its end or an interrupt. Meanwhile it shows the summaries that --every
  // asks for, and keeps a log's table current on a terminal.
  absl::Status PushAll();

  // In place of a session: adds a record that the caller has taken from reading() to the hits.
  absl::Status AddHit(const readers::Record& record, v1::RerankRequest& request);
  absl::StatusOr<v1::Summary> Rerank(const client::Client& client, v1::RerankRequest request);

  // The element that stands for a record, valid as long as the record and until the next call.
  ElementView ElementOf(const readers::Record& record) { return maker_->Make(record); }

  absl::StatusOr<v1::Summary> Query();
  absl::StatusOr<v1::Summary> Finish();
  // Detaches, and says how much was pushed.
  absl::Status Close();

  Reading& reading() { return *reading_; }
  const Companions& companions() const { return companions_; }
  client::Session& session() { return *session_; }
  bool input_is_finite() const { return reading_->reader().progress().bytes_total.has_value(); }

 private:
  client::SessionOptions SessionOptions();
  absl::StatusOr<ElementView> Reread(uint64_t offset);
  // Checks that the flags suit the record, and remembers where it came from.
  absl::Status Admit(uint64_t offset, const readers::Record& record);
  absl::Status Push(const readers::Record& record);
  bool KeepReading();
  void Refresh();
  void WarnOfSkip(const v1::InvalidElement& element);
  absl::StatusOr<v1::Summary> Received(absl::StatusOr<v1::Summary> summary);
  absl::Status StopAt(const absl::Status& bad_record);
  std::string DescribeRefused(uint64_t offset, std::string_view cause) const;
  absl::Status Explain(const absl::Status& status) const;

  const Arguments& arguments_;
  Terminal& terminal_;
  const Source& source_;
  Presenter& presenter_;
  std::unique_ptr<Reading> reading_;
  Companions companions_{arguments_, terminal_};
  std::unique_ptr<output::ElementMaker> maker_;
  // These two are for the session's thread.
  std::unique_ptr<SecondReading> second_reading_;
  std::unique_ptr<output::ElementMaker> second_maker_;
  Places places_;
  bool checked_a_record_ = false;
  uint64_t resumed_from_ = 0;
  uint64_t skip_warnings_ = 0;
  // When to draw the table again, if it is kept current, and the offset that it shows.
  std::optional<std::chrono::steady_clock::time_point> refresh_at_;
  uint64_t refreshed_offset_ = 0;
  // Last, so that its thread ends before the members that WarnOfSkip and Reread use.
  std::unique_ptr<client::Session> session_;
};

}  // namespace subsieve::cli

#endif  // SUBSIEVE_CLIENT_CLI_FEED_H_
