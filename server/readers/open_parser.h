// Stacks the layers that read one file, according to its format.

#ifndef SUBSIEVE_SERVER_READERS_OPEN_PARSER_H_
#define SUBSIEVE_SERVER_READERS_OPEN_PARSER_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "server/readers/parser.h"

namespace subsieve::readers {

// One open file, with the layers that read it. Each borrows those above it.
struct Layers {
  InputFile input;
  std::string format = {};
  std::unique_ptr<Stream> stream = {};
  std::optional<TextCursor> cursor = {};
  std::unique_ptr<Parser> parser = {};
  bool has_content = false;  // An empty file settles nothing for the others.
};

// Takes `input` and `stream`, and fills in the rest but
// `parser`. `bytes_read` is as for OpenFile.
ParserOr OpenParser(Layers& layers, uint64_t& bytes_read);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_OPEN_PARSER_H_
