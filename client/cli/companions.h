// The elements that go into a configuration: those of --reference, --given and --query.

#ifndef SUBSIEVE_CLIENT_CLI_COMPANIONS_H_
#define SUBSIEVE_CLIENT_CLI_COMPANIONS_H_

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/cli/arguments.h"
#include "client/cli/places.h"
#include "client/cli/terminal.h"
#include "server/readers/reader.h"

namespace subsieve::cli {

class Companions {
 public:
  Companions(const Arguments& arguments, Terminal& terminal)
      : arguments_(arguments), terminal_(terminal) {}

  // Reads them with the columns and scales of `input`, which must outlive this.
  absl::Status AddTo(v1::Config& config, readers::Reader& input);

  // Fails if --query is a text, and the record has none to compare with it.
  absl::Status CheckAgainstQuery(const readers::Record& record) const;

  // Words the server's refusal to open a session: with the file and line of the element at fault,
  // or as bad usage if the flags asked for too much.
  absl::Status ExplainRefusal(const absl::Status& status) const;

 private:
  absl::Status Read(const std::string& list, const std::string& path, readers::Reader& input,
                    google::protobuf::RepeatedPtrField<v1::Element>& elements,
                    const std::function<bool(const ElementView&)>& is_needed = {});

  const Arguments& arguments_;
  Terminal& terminal_;
  // They hold the names of the files that `places_` refers to.
  std::vector<std::unique_ptr<readers::Reader>> readers_;
  // By the list's name in v1::Config.
  std::map<std::string, Places> places_;
};

}  // namespace subsieve::cli

#endif  // SUBSIEVE_CLIENT_CLI_COMPANIONS_H_
