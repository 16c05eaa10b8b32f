// A summary whose elements stay packed until someone asks for them.

#ifndef SUBSIEVE_CORE_STREAM_ANSWER_H_
#define SUBSIEVE_CORE_STREAM_ANSWER_H_

#include <memory>
#include <vector>

#include "core/model/record.h"
#include "subsieve/summary.h"

namespace subsieve::internal {

class Answer {
 public:
  // `figures` lacks only the contents of its elements, which `chosen` holds.
  Answer(Summary figures, std::vector<RecordRef> chosen);
  explicit Answer(Summary whole);

  // Each form is made once.
  std::shared_ptr<const Summary> Share(Detail detail);
  Summary Unpack(Detail detail) const;

 private:
  Summary figures_;
  std::vector<RecordRef> chosen_;
  std::shared_ptr<const Summary> whole_;
  std::shared_ptr<const Summary> without_features_;
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_STREAM_ANSWER_H_
