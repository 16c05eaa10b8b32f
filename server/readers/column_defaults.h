// What is compared where no column is named, and the written rule does not apply:

// Options::defaults.
#ifndef SUBSIEVE_SERVER_READERS_COLUMN_DEFAULTS_H_
#define SUBSIEVE_SERVER_READERS_COLUMN_DEFAULTS_H_

#include <string>
#include <vector>

#include "server/readers/column_finder.h"
#include "server/readers/column_plan.h"

namespace subsieve::readers {

// The columns of the vector, before they have scales.
struct VectorColumns {
  std::vector<size_t> columns = {};
  std::string remarks = {};  // For the note that names them.
};

// Takes the columns that are called as an element's content and payload are.
void TakeOwnFields(ColumnFinder& finder, ColumnPlan& plan, VectorColumns& vector);

// Takes what the objectives still need. Returns a note about the text, or "".
std::string TakeDefaults(ColumnFinder& finder, ColumnPlan& plan, VectorColumns& vector);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_COLUMN_DEFAULTS_H_
