#include "client/cli/presenter.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/cli/files.h"
#include "server/output/json.h"
#include "server/output/numbers.h"
#include "server/output/origin.h"
#include "server/output/sending.h"
#include "server/output/text.h"
#include "server/report/from_summary.h"

namespace subsieve::cli {

v1::SummaryOptions Presenter::options() const {
  v1::SummaryOptions options;
  options.set_omit_features(!arguments_.with_features && arguments_.report.empty() &&
                            arguments_.out.empty());
  return options;
}

absl::Status Presenter::Show(const v1::Summary& summary) {
  // First, since a reader of standard output such as `head` may end this process.
  absl::Status status = WriteReport(summary);
  status.Update(arguments_.json
                    ? terminal_.Print(output::SummaryJson(summary, arguments_.with_features))
                    : ShowText(summary));
  return status;
}

absl::Status Presenter::ShowForNow(const v1::Summary& summary) {
  if (summary.finished() || !Redraws(summary.objectives())) return Show(summary);
  Redraw(summary);
  return WriteReport(summary);
}

bool Presenter::Redraws(
    const google::protobuf::RepeatedPtrField<v1::ObjectiveTerm>& objectives) const {
  return output::JobOf(objectives) == readers::Job::kLogs && !arguments_.json &&
         arguments_.every == 0 && terminal_.screen().has_value();
}

void Presenter::Redraw(const v1::Summary& summary) {
  output::TableLayout layout = Layout();
  // The cursor rests on a line of its own.
  layout.height = terminal_.screen().value_or(Screen()).rows - 1;
  terminal_.Redraw(output::EventsTable(summary, layout));
}

output::TableLayout Presenter::Layout() const {
  output::TableLayout layout{.with_origin = arguments_.with_origin};
  if (const std::optional<Screen> screen = terminal_.screen()) {
    // Some terminals wrap as soon as the last column is written.
    layout.width = screen->columns - 1;
    layout.colour = screen->colour;
  }
  return layout;
}

absl::Status Presenter::ShowText(const v1::Summary& summary) {
  const bool events = output::JobOf(summary.objectives()) == readers::Job::kLogs;
  const std::string gap = std::exchange(first_, false) ? "" : "\n";
  const std::string text = events ? output::EventsTable(summary, Layout()) : Records(summary);
  if (absl::Status printed = terminal_.Print(gap + text); !printed.ok()) return printed;
  if (arguments_.input.job == readers::Job::kRerank) {
    terminal_.Figures(absl::StrCat(
        output::WithCommas(summary.elements_size()), " of ", output::Counted(summary.seen(), "hit"),
        output::SkippedText(summary), "; diversity ", arguments_.diversity));
  } else if (!events) {
    terminal_.Figures(output::FiguresLine(summary));
  }
  // That a log has fewer kinds of event than k needs no excuse.
  if (events && summary.uncovered() == 0 && summary.unmet_minimums().empty()) return {};
  for (const std::string& line : output::Shortcomings(summary)) {
    summary.unmet_minimums().empty() ? terminal_.Note(line) : terminal_.Warn(line);
  }
  return absl::OkStatus();
}

std::string Presenter::Records(const v1::Summary& summary) const {
  // Nobody wants to watch the records scroll by that are going to a file.
  if (!arguments_.out.empty() && terminal_.screen()) return "";
  std::string text;
  if (!header_.empty()) absl::StrAppend(&text, terminal_.Displayable(header_), "\n");
  for (const v1::ChosenElement& chosen : summary.elements()) {
    const std::string origin = arguments_.with_origin ? output::OriginText(chosen.element()) : "";
    if (!origin.empty()) absl::StrAppend(&text, terminal_.Displayable(origin), ":");
    absl::StrAppend(&text, terminal_.Displayable(output::RecordText(chosen)), "\n");
  }
  return text;
}

absl::Status Presenter::WriteReport(const v1::Summary& summary) const {
  if (arguments_.report.empty()) return absl::OkStatus();
  report::Report report = report::FromSummary(summary, config_);
  report.title = arguments_.session;
  if (report.title.empty()) report.title = absl::StrJoin(arguments_.operands, ", ");
  if (report.title.empty()) report.title = "standard input";
  report.header = header_;
  report.sample = sampler_.sample();
  OutputFile file(arguments_.report);
  file.Write(report::RenderHtml(report));
  return file.Commit();
}

}  // namespace subsieve::cli
