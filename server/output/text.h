// Answers in words. Nothing here is escaped unless it says so.

#ifndef SUBSIEVE_SERVER_OUTPUT_TEXT_H_
#define SUBSIEVE_SERVER_OUTPUT_TEXT_H_

#include <string>
#include <vector>

#include "subsieve/v1/messages.pb.h"

namespace subsieve::output {

// The record as it came in; failing that its id, and failing that its position.
std::string RecordText(const v1::ChosenElement& chosen);

// "20 of 1,000 records; coverage 311, at least 85% of the best possible".
std::string FiguresLine(const v1::Summary& summary);

// " (skipped: 2 invalid, 1 late)", or nothing.
std::string SkippedText(const v1::Summary& summary);

// "they represent the data 23% better than a random sample does (0.64 against 0.52)". Empty unless
// the summary has a `random_value`.
std::string RandomComparison(const v1::Summary& summary);

// Why the summary is short, and which minimums it misses.
std::vector<std::string> Shortcomings(const v1::Summary& summary);

// "coverage", or "coverage + 0.5 log-det".
std::string ObjectiveText(const v1::Summary& summary);

// As on the command line.
std::string AlgorithmText(v1::Algorithm algorithm);
std::string StateText(v1::SessionState state);

// With a heading, and safe on a terminal.
std::string SessionsTable(const std::vector<v1::SessionInfo>& sessions);

}  // namespace subsieve::output

#endif  // SUBSIEVE_SERVER_OUTPUT_TEXT_H_
