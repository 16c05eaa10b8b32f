// `rerank`. Its input is held in memory, since no score can be rescaled before all are known.

#include <cmath>
#include <utility>
#include <vector>

#include "client/cli/commands.h"
#include "client/cli/connector.h"
#include "client/cli/feed.h"
#include "client/cli/files.h"
#include "client/cli/out.h"
#include "client/cli/usage.h"

namespace subsieve::cli {

absl::Status RunRerank(const Arguments& arguments, Terminal& terminal, Connector& connector) {
  v1::RerankRequest request;
  request.set_diversity(arguments.diversity);
  v1::Config& config = *request.mutable_config() = arguments.config;
  Source source(arguments, terminal);
  SUBSIEVE_CLI_TRY(source.Configure(config));
  SUBSIEVE_CLI_TRY(CheckOutputPaths(arguments));
  SUBSIEVE_CLI_TRY(CheckOutFormat(arguments.out));
  const absl::StatusOr<client::Client> client = connector.ConnectOrEmbed();
  if (!client.ok()) return client.status();

  Presenter presenter(arguments, terminal);
  Feed feed(arguments, terminal, source, presenter);
  SUBSIEVE_CLI_TRY(feed.Read(&config));
  std::vector<std::string> names;
  bool has_scores = false;
  while (true) {
    const absl::StatusOr<const readers::Record*> next = feed.reading().Next();
    if (!next.ok()) return next.status();
    if (*next == nullptr) break;
    SUBSIEVE_CLI_TRY(feed.AddHit(**next, request));
    names.emplace_back((*next)->name);
    has_scores = has_scores || std::isfinite((*next)->element.score.value_or(NAN));
  }
  if (!has_scores && config.focus().empty() && !names.empty()) {
    terminal.Note("no field holds scores, so earlier hits count as better (see --score)");
  }
  config.set_k(ResolveK(arguments, names.size()));
  absl::StatusOr<v1::Summary> summary = feed.Rerank(*client, std::move(request));
  if (!summary.ok()) return summary.status();
  for (v1::ChosenElement& chosen : *summary->mutable_elements()) {
    if (chosen.element().id().empty())
      chosen.mutable_element()->set_id(names.at(chosen.position()));
  }
  absl::Status status;
  if (!arguments.out.empty()) {
    status = WriteOut(arguments.out, *summary, source, feed.reading().reader());
  }
  status.Update(presenter.Show(*summary));
  return status;
}

}  // namespace subsieve::cli
