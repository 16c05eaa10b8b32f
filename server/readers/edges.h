// Edge lists: SOURCE TARGET [WEIGHT] on each line.

#ifndef SUBSIEVE_SERVER_READERS_EDGES_H_
#define SUBSIEVE_SERVER_READERS_EDGES_H_

#include <cstdint>
#include <deque>
#include <string>
#include <string_view>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "server/readers/parser.h"

namespace subsieve::readers {

// Whether edge lists yield vertices with their neighbors, and not edges.
bool GathersVertices(const Options& options);

// An edge's weight is its score. Its labels are `end` (both), `source` and
// `target`: those that constraints name, or the last two when gathering.
ParserOr OpenEdges(const InputFile& input, TextCursor& cursor, std::string_view sample);

// A whole graph in memory. A vertex's edges may lie anywhere in any file, so no
// vertex can be sent before the input has ended.
class Graph {
 public:
  // The jobs that compare records take a vertex's neighbors as its tokens.
  explicit Graph(const Options& options)
      : directed_(options.directed), as_tokens_(options.job != Job::kSummarize) {}

  void AddEdge(const Record& edge);

  // Yields the vertices in order of first appearance, after the last AddEdge.
  // An edge that is listed twice counts once, with its larger weight.
  bool NextVertex(Record& record);

 private:
  struct Vertex {
    std::string name;
    std::string_view file;
    uint64_t line : 63;
    bool only_token : 1 = false;
  };
  struct Arc {
    uint32_t from;
    uint32_t to;
    double weight;
  };

  uint32_t Intern(std::string_view name, const Record& edge);

  bool directed_;
  bool as_tokens_;
  bool weighted_ = false;
  std::deque<Vertex> vertices_;
  absl::flat_hash_map<std::string_view, uint32_t> numbers_;
  std::deque<Arc> arcs_;
  uint32_t next_vertex_ = 0;
  std::vector<std::string_view> names_;
  std::vector<double> weights_;
};

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_EDGES_H_
