// Shows summaries as the flags ask: as records, a table of events or JSON, and as a report.

#ifndef SUBSIEVE_CLIENT_CLI_PRESENTER_H_
#define SUBSIEVE_CLIENT_CLI_PRESENTER_H_

#include <span>
#include <string>
#include <utility>

#include "absl/status/status.h"
#include "client/cli/arguments.h"
#include "client/cli/terminal.h"
#include "server/output/events.h"
#include "server/report/report.h"
#include "subsieve/v1/summary.pb.h"

namespace subsieve::cli {

class Presenter {
 public:
  Presenter(const Arguments& arguments, Terminal& terminal)
      : arguments_(arguments), terminal_(terminal) {}

  // Asks for no more than will be shown.
  v1::SummaryOptions options() const;

  // The report shows the use of its quotas.
  void set_config(v1::Config config) { config_ = std::move(config); }
  // A table's header line.
  void set_header(std::string_view header) { header_ = header; }
  // The report draws the chosen among a sample of these.
  void Sample(std::span<const float> vector) {
    if (!arguments_.report.empty()) sampler_.Add(vector);
  }

  absl::Status Show(const v1::Summary& summary);

  // Whether the configuration's summaries are tables of events that can replace one another.
  bool redraws() const { return Redraws(config_.objectives()); }
  // Draws such a table over the last one. Show erases it.
  void Redraw(const v1::Summary& summary);
  // As Show, for a summary that a later one will outdate.
  absl::Status ShowForNow(const v1::Summary& summary);

 private:
  bool Redraws(const google::protobuf::RepeatedPtrField<v1::ObjectiveTerm>& objectives) const;
  output::TableLayout Layout() const;
  absl::Status ShowText(const v1::Summary& summary);
  std::string Records(const v1::Summary& summary) const;
  absl::Status WriteReport(const v1::Summary& summary) const;

  const Arguments& arguments_;
  Terminal& terminal_;
  v1::Config config_;
  std::string header_;
  report::VectorSampler sampler_;
  bool first_ = true;
};

}  // namespace subsieve::cli

#endif  // SUBSIEVE_CLIENT_CLI_PRESENTER_H_
