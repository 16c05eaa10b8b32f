// How the records of a file become the elements of a session, such that an answer can print them
// as they came in.

#ifndef SUBSIEVE_SERVER_OUTPUT_SENDING_H_
#define SUBSIEVE_SERVER_OUTPUT_SENDING_H_

#include <string>
#include <string_view>
#include <vector>

#include "server/readers/reader.h"
#include "subsieve/v1/config.pb.h"

namespace subsieve::output {

// The command whose way of reading and printing suits these objectives.
readers::Job JobOf(const google::protobuf::RepeatedPtrField<v1::ObjectiveTerm>& objectives);

// `options` with the objectives and the labels that `config` needs, and with its job unless they
// name one.
readers::Options ReaderOptionsFor(const v1::Config& config, readers::Options options = {});

class ElementMaker {
 public:
  struct Options {
    // Adds the record's file and line, as in origin.h.
    bool with_origin = false;
    // Lets the record's text replace a payload that it has of its own.
    bool replace_payload = false;
  };

  explicit ElementMaker(Options options) : options_(options) {}

  // Valid as long as the record, and until the next call.
  ElementView Make(const readers::Record& record);

 private:
  std::string_view OriginOf(const readers::Record& record);

  Options options_;
  std::string file_;
  std::string origin_;
  size_t line_start_ = 0;
  std::vector<LabelView> labels_;
};

}  // namespace subsieve::output

#endif  // SUBSIEVE_SERVER_OUTPUT_SENDING_H_
