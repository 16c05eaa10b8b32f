#include <algorithm>
#include <mutex>
#include <random>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/cpp/assign_call.h"
#include "client/cpp/batch.h"
#include "client/cpp/rereading.h"
#include "client/cpp/uplink.h"
#include "subsieve/client_session.h"

namespace subsieve::client {
namespace {

using Elements = google::protobuf::RepeatedPtrField<v1::Element>;

// Well under any server's largest message, which is known only once it is open.
constexpr size_t kOpenPartBytes = size_t{256} << 10;
// Tags and lengths around the columns of a batch.
constexpr size_t kEnvelopeBytes = 2048;

std::string MakeUpProducer() {
  std::random_device random;
  std::string name = "temporary-";
  for (int word = 0; word < 4; ++word) absl::StrAppend(&name, absl::Hex(random(), absl::kZeroPad8));
  return name;
}

// Spreads an Open over as many messages as its lists need.
class Opening {
 public:
  // Takes the configuration and the sources out of `options`.
  explicit Opening(SessionOptions& options) : parts_(1) {
    v1::Open& first = *parts_[0].mutable_open();
    first.set_session(options.name);
    first.set_producer(options.producer);
    if (options.producer.empty() && !options.name.empty()) {
      first.set_producer(MakeUpProducer());
      first.set_temporary_producer(true);
    }
    first.set_epoch(options.epoch);
    first.set_skip_invalid(options.skip_invalid);
    first.set_report_progress(options.on_progress != nullptr);
    first.set_idle_expiry_seconds(options.idle_expiry.count());
    if (options.config) AddConfig(*std::exchange(options.config, std::nullopt));
    for (const v1::MergeSource& source : std::exchange(options.sources, {})) AddSource(source);
  }

  std::vector<v1::SummarizeRequest> Take() && { return std::move(parts_); }

 private:
  v1::Open& PartWithRoomFor(size_t bytes) {
    if (bytes_ > 0 && bytes_ + bytes > kOpenPartBytes) {
      parts_.back().mutable_open()->set_more(true);
      parts_.emplace_back();
      bytes_ = 0;
    }
    bytes_ += bytes;
    return *parts_.back().mutable_open();
  }

  void AddConfig(v1::Config config) {
    using List = Elements* (v1::Config::*)();
    for (const List list :
         std::initializer_list<List>{&v1::Config::mutable_reference, &v1::Config::mutable_given,
                                     &v1::Config::mutable_focus}) {
      Elements elements;
      elements.Swap((config.*list)());
      for (v1::Element& element : elements) {
        v1::Open& part = PartWithRoomFor(element.ByteSizeLong() + sizeof(uint32_t));
        (part.mutable_config()->*list)()->Add(std::move(element));
      }
    }
    parts_[0].mutable_open()->mutable_config()->MergeFrom(config);
  }

  void AddSource(const v1::MergeSource& source) {
    const std::string& exported = source.exported();
    if (exported.size() <= kOpenPartBytes) {
      *PartWithRoomFor(source.ByteSizeLong()).add_sources() = source;
      return;
    }
    for (size_t start = 0; start < exported.size(); start += kOpenPartBytes) {
      v1::MergeSource& piece = *PartWithRoomFor(kOpenPartBytes).add_sources();
      if (start == 0) piece.set_name(source.name());
      piece.set_continuation(start > 0);
      piece.set_exported(exported.substr(start, kOpenPartBytes));
    }
  }

  std::vector<v1::SummarizeRequest> parts_;
  size_t bytes_ = 0;
};

void CopyList(const WeightedNamesView& list, v1::WeightedNames& message) {
  for (const std::string_view name : list.names) message.add_names(name.data(), name.size());
  message.mutable_weights()->Add(list.weights.begin(), list.weights.end());
}

bool WeightsMatch(const std::optional<WeightedNamesView>& list) {
  return !list || list->weights.empty() || list->weights.size() == list->names.size();
}

}  // namespace

class Session::Impl {
 public:
  Impl(std::shared_ptr<Endpoint> endpoint, SessionOptions options)
      : endpoint_(std::move(endpoint)),
        options_(std::move(options)),
        uplink_(endpoint_, options_, Opening(options_).Take()) {}

  absl::Status Start() {
    const std::lock_guard lock(mutex_);
    absl::StatusOr<v1::Opened> opened =
        uplink_.Start([this] { SendIfLingering(); },
                      [this](const Receipt& receipt) {
                        return Rebuild(receipt, [this](uint64_t offset) { return Reread(offset); });
                      });
    if (!opened.ok()) return opened.status();
    info_ = opened->session();
    offset_ = opened->applied_offset();
    joins_lines_ = opened->reads_tables();
    largest_element_ = std::max(opened->max_message_bytes(), 2 * kEnvelopeBytes) - kEnvelopeBytes;
    batch_bytes_ = std::min(options_.batch_bytes, largest_element_);
    batch_elements_ = std::max(opened->max_batch_elements(), 1U);
    batch_.emplace(batch_bytes_, batch_elements_);
    return absl::OkStatus();
  }

  absl::Status Push(const ElementView& element) {
    if (uplink_.ended()) return uplink_.status();
    if (!element.line_source.empty() && !joins_lines_) {
      return absl::UnimplementedError("the server is too old to join lines; upgrade it");
    }
    const size_t size = BatchBuilder::SizeOf(element);
    if (const auto cause = WhyUnsendable(element, size)) return Reject(*cause);
    const std::lock_guard lock(mutex_);
    if (!batch_->TryAdd(element, size)) {
      if (absl::Status room = uplink_.AwaitRoom(); !room.ok()) return room;
      SendLocked();
      batch_->TryAdd(element, size);
    }
    ++offset_;
    return absl::OkStatus();
  }

  absl::Status Flush() {
    if (absl::Status sent = Send(); !sent.ok()) return sent;
    return uplink_.Flush();
  }

  absl::StatusOr<Uplink::Answer> Ask(const v1::SummarizeRequest& request) {
    if (absl::Status sent = Send(); !sent.ok()) return sent;
    return uplink_.Ask(request);
  }

  absl::StatusOr<v1::Summary> AskForSummary(const v1::SummarizeRequest& request) {
    absl::StatusOr<Uplink::Answer> answer = Ask(request);
    if (!answer.ok()) return answer.status();
    return std::move(answer->summary);
  }

  absl::StatusOr<std::string> Export(bool assigner) {
    v1::SummarizeRequest request;
    request.mutable_export_state()->set_assigner(assigner);
    absl::StatusOr<Uplink::Answer> answer = Ask(request);
    if (!answer.ok()) return answer.status();
    return std::move(answer->exported);
  }

  absl::Status Assign(const ElementSource& next, const AssignmentSink& on_assigned) {
    const absl::StatusOr<std::string> assigner = Export(/*assigner=*/true);
    if (!assigner.ok()) return assigner.status();
    const auto sendable = [&] {
      absl::StatusOr<std::optional<ElementView>> got = next();
      if (!got.ok()) return got;
      if (std::optional<ElementView>& element = *got; element) element = OrEmpty(*element);
      return got;
    };
    return CallAssign(*endpoint_, *assigner, std::min(kOpenPartBytes, largest_element_),
                      BatchBuilder(batch_bytes_, batch_elements_), sendable, on_assigned);
  }

  const v1::SessionInfo& info() const { return info_; }
  uint64_t offset() const { return offset_; }
  const Uplink& uplink() const { return uplink_; }

 private:
  std::optional<std::string> WhyUnsendable(const ElementView& element, size_t size) const {
    if (!element.defect.empty()) return std::string(element.defect);
    if (!WeightsMatch(element.tokens) || !WeightsMatch(element.neighbors)) {
      return "it has more or fewer weights than names";
    }
    if (size <= largest_element_) return std::nullopt;
    return absl::StrCat("it takes ", size, " bytes, and the server's largest message has ",
                        largest_element_ + kEnvelopeBytes, " (--max-message-bytes)");
  }

  // An empty element keeps the place of one that cannot be sent, and the server finds it invalid.
  ElementView OrEmpty(const ElementView& element) const {
    return WhyUnsendable(element, BatchBuilder::SizeOf(element)) ? ElementView() : element;
  }

  // What Push put into a batch at this offset.
  absl::StatusOr<ElementView> Reread(uint64_t offset) const {
    absl::StatusOr<ElementView> element = options_.reread(offset);
    if (!element.ok()) return element;
    return OrEmpty(*element);
  }

  // Treats an element that cannot even be sent as the server treats invalid ones.
  absl::Status Reject(const std::string& cause) {
    if (options_.skip_invalid) {
      uplink_.ExplainSkip(offset_, cause);
      // An empty element keeps the place, and the server counts it as invalid.
      return Push({});
    }
    // The server may have an earlier element to refuse.
    Flush().IgnoreError();
    v1::InvalidElement invalid;
    invalid.set_offset(offset_);
    invalid.set_cause(cause);
    uplink_.Abort(absl::InvalidArgumentError(absl::StrCat("element ", offset_, ": ", cause)),
                  invalid);
    return uplink_.status();
  }

  absl::Status Send() {
    const std::lock_guard lock(mutex_);
    if (batch_->count() == 0) return uplink_.status();
    if (absl::Status room = uplink_.AwaitRoom(); !room.ok()) return room;
    SendLocked();
    return absl::OkStatus();
  }

  void SendLocked() {
    EncodedBatch batch = batch_->Take(offset_ - batch_->count());
    // Other sessions need a batch only until it is applied, which is soon.
    const bool forgets = options_.reread && info_.durable();
    const std::optional<uint64_t> checksum =
        forgets ? std::optional(Checksum(batch)) : std::nullopt;
    uplink_.Send(std::move(batch), checksum);
    lingering_ = false;
  }

  // Runs on the uplink's thread, which must not wait for a caller that waits for it.
  void SendIfLingering() {
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (!lock || !batch_ || batch_->count() == 0) return;
    if (std::exchange(lingering_, true) && uplink_.HasRoom()) SendLocked();
  }

  const std::shared_ptr<Endpoint> endpoint_;
  SessionOptions options_;
  v1::SessionInfo info_;
  size_t largest_element_ = 0;
  size_t batch_bytes_ = 0;
  uint32_t batch_elements_ = 0;
  bool joins_lines_ = false;  // Otherwise the server would ignore a line_source.

  std::mutex mutex_;
  std::optional<BatchBuilder> batch_;
  uint64_t offset_ = 0;
  bool lingering_ = false;

  // Last, so that its thread ends before the members that it uses.
  Uplink uplink_;
};

absl::StatusOr<Session> Session::Open(std::shared_ptr<Endpoint> endpoint, SessionOptions options) {
  auto impl = std::make_unique<Impl>(std::move(endpoint), std::move(options));
  if (absl::Status started = impl->Start(); !started.ok()) return started;
  return Session(std::move(impl));
}

Session::Session(std::unique_ptr<Impl> impl) : impl_(std::move(impl)) {}
Session::Session(Session&&) noexcept = default;
Session& Session::operator=(Session&&) noexcept = default;
Session::~Session() = default;

absl::Status Session::Push(const ElementView& element) { return impl_->Push(element); }

absl::StatusOr<v1::Summary> Session::Query(const v1::SummaryOptions& options) {
  v1::SummarizeRequest request;
  *request.mutable_query()->mutable_options() = options;
  return impl_->AskForSummary(request);
}

absl::Status Session::Flush() { return impl_->Flush(); }

absl::StatusOr<std::string> Session::Export() { return impl_->Export(/*assigner=*/false); }

absl::Status Session::Assign(const ElementSource& next, const AssignmentSink& on_assigned) {
  return impl_->Assign(next, on_assigned);
}

absl::StatusOr<v1::Summary> Session::Finish(const v1::SummaryOptions& options) {
  v1::SummarizeRequest request;
  *request.mutable_finish()->mutable_options() = options;
  request.mutable_finish()->set_offset(offset());
  return impl_->AskForSummary(request);
}

absl::Status Session::Close() {
  if (absl::Status flushed = Flush(); !flushed.ok()) return flushed;
  v1::SummarizeRequest request;
  request.mutable_close();
  return impl_->Ask(request).status();
}

const v1::SessionInfo& Session::info() const { return impl_->info(); }
uint64_t Session::offset() const { return impl_->offset(); }
uint64_t Session::applied_offset() const { return impl_->uplink().applied_offset(); }
absl::Status Session::status() const { return impl_->uplink().status(); }

std::optional<v1::InvalidElement> Session::refused_element() const {
  return impl_->uplink().refused_element();
}

v1::Element ToMessage(const ElementView& element) {
  v1::Element message;
  message.set_id(std::string(element.id));
  message.mutable_vector()->Add(element.vector.begin(), element.vector.end());
  if (element.tokens) CopyList(*element.tokens, *message.mutable_tokens());
  if (element.text) message.set_text(std::string(*element.text));
  if (element.neighbors) CopyList(*element.neighbors, *message.mutable_neighbors());
  if (element.score) message.set_score(*element.score);
  if (element.cost) message.set_cost(*element.cost);
  if (element.timestamp_micros) message.set_timestamp_micros(*element.timestamp_micros);
  for (const LabelView& label : element.labels) {
    v1::Label& added = *message.add_labels();
    added.set_name(std::string(label.name));
    added.set_value(std::string(label.value));
  }
  message.set_payload(std::string(element.payload));
  message.set_line_source(std::string(element.line_source));
  return message;
}

}  // namespace subsieve::client
