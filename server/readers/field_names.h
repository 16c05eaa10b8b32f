// What the name of a field says of its content. "What a record means" in docs/input.md lists them.

#ifndef SUBSIEVE_SERVER_READERS_FIELD_NAMES_H_
#define SUBSIEVE_SERVER_READERS_FIELD_NAMES_H_

#include <cstdint>
#include <string>
#include <string_view>

namespace subsieve::readers {

enum class NameKind : uint8_t { kOther, kIdentifier, kLabel, kCaption, kEmbedding, kScores, kText };

// The last dotted part, folded and without final digits: "emb" for "meta.Emb_12".
std::string NameStem(std::string_view name);

NameKind KindOfName(std::string_view name);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_FIELD_NAMES_H_
