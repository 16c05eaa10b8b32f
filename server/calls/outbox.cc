#include "server/calls/outbox.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "server/input/utf8.h"
#include "server/sessions/session.h"

namespace subsieve::server {
namespace {

v1::Ack* PlainAck(Outbox::Reply& reply) {
  auto* response = std::get_if<v1::SummarizeResponse>(&reply);
  if (response == nullptr || !response->has_ack() || response->ack().flushed()) return nullptr;
  return response->mutable_ack();
}

}  // namespace

bool SummaryParts::Fill(v1::SummaryPart& part) {
  part.set_more(FillPart(answer, options, next, *part.mutable_summary()));
  return part.more();
}

bool ExportParts::Fill(v1::ExportPart& part) {
  part.set_data(data.substr(next, kPartBytes));
  next += part.data().size();
  part.set_more(next < data.size());
  return part.more();
}

Outbox::Place Outbox::Reserve() { return replies_.emplace(replies_.end()); }

void Outbox::Fill(Place place, Reply reply) {
  *place = std::move(reply);
  if (std::holds_alternative<SummaryParts>(*place) || std::holds_alternative<ExportParts>(*place)) {
    ++long_replies_;
  }
  Absorb(place);
}

void Outbox::Absorb(Place place) {
  if (place == replies_.begin()) return;
  v1::Ack* earlier = PlainAck(*std::prev(place));
  const v1::Ack* later = PlainAck(*place);
  if (earlier == nullptr || later == nullptr) return;
  earlier->set_applied_offset(later->applied_offset());
  earlier->set_skipped_count(earlier->skipped_count() + later->skipped_count());
  for (const v1::InvalidElement& skipped : later->skipped()) {
    if (earlier->skipped_size() < kMostSkippedListed) *earlier->add_skipped() = skipped;
  }
  for (const auto& [column, count] : later->filled_cells()) {
    (*earlier->mutable_filled_cells())[column] += count;
  }
  replies_.erase(place);
}

void Outbox::NoteCheckpoint(uint64_t durable_offset, const absl::Status& status) {
  durable_offset_ = durable_offset;
  storage_error_ = WireMessage(status);
}

const absl::Status* Outbox::Ending() const {
  return replies_.empty() ? nullptr : std::get_if<absl::Status>(&replies_.front());
}

std::optional<v1::SummarizeResponse> Outbox::Take() {
  v1::SummarizeResponse response;
  auto* const pending = replies_.empty() ? nullptr : std::get_if<Pending>(&replies_.front());
  if (pending != nullptr && pending->done) {
    response.mutable_progress()->set_done(*std::exchange(pending->done, std::nullopt));
  } else if (replies_.empty() || pending != nullptr) {
    const bool news =
        std::min(durable_offset_, last_ack_.applied_offset()) > last_ack_.durable_offset() ||
        storage_error_ != last_ack_.storage_error();
    if (!opened_ || !news) return std::nullopt;
    response.mutable_ack()->set_applied_offset(last_ack_.applied_offset());
  } else if (auto* ready = std::get_if<v1::SummarizeResponse>(&replies_.front())) {
    response = std::move(*ready);
    replies_.pop_front();
  } else {
    auto* summary = std::get_if<SummaryParts>(&replies_.front());
    const bool more =
        summary != nullptr
            ? summary->Fill(*response.mutable_summary())
            : std::get<ExportParts>(replies_.front()).Fill(*response.mutable_export_part());
    if (!more) {
      replies_.pop_front();
      --long_replies_;
    }
  }

  if (response.has_ack()) Complete(*response.mutable_ack());
  if (response.has_opened()) {
    opened_ = true;
    last_ack_.set_applied_offset(response.opened().applied_offset());
    last_ack_.set_durable_offset(response.opened().durable_offset());
    durable_offset_ = std::max(durable_offset_, last_ack_.durable_offset());
  }
  return response;
}

void Outbox::Complete(v1::Ack& ack) {
  ack.set_durable_offset(std::min(durable_offset_, ack.applied_offset()));
  ack.set_storage_error(storage_error_);
  last_ack_ = ack;
}

}  // namespace subsieve::server
