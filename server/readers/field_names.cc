#include "server/readers/field_names.h"

#include <algorithm>
#include <initializer_list>

#include "server/readers/names.h"

namespace subsieve::readers {

std::string NameStem(std::string_view name) {
  // pandas calls the second column of one name "text.1".
  name = name.substr(0, name.find_last_not_of(".0123456789") + 1);
  std::string stem = FoldName(name.substr(name.rfind('.') + 1));
  stem.erase(stem.find_last_not_of("0123456789") + 1);
  return stem;
}

NameKind KindOfName(std::string_view name) {
  using Words = std::initializer_list<std::string_view>;
  const std::string stem = NameStem(name);
  const auto ends = [&](Words endings) {
    return std::ranges::any_of(endings, [&](std::string_view end) { return stem.ends_with(end); });
  };
  const auto is = [&](Words words) { return std::ranges::count(words, stem) > 0; };

  if ((ends({"id"}) &&
       !ends({"acid", "android", "bid", "covid", "fluid", "grid", "humid", "hybrid", "lipid",
              "liquid", "paid", "rapid", "said", "solid", "thyroid", "valid"})) ||
      ends({"ids", "idx", "hash", "timestamp", "jobid"}) ||
      is({"index", "indexlevel", "key", "row", "rownum", "rownumber", "rownames", "unnamed"})) {
    return NameKind::kIdentifier;
  }
  if (ends({"label", "labels", "tags"}) ||
      is({"class", "category", "target", "split", "fold", "role"})) {
    return NameKind::kLabel;
  }
  if (ends({"name", "url", "path", "file", "email", "address", "date", "time"})) {
    return NameKind::kCaption;
  }
  if (ends({"embedding", "embeddings", "emb", "embed", "vector", "vectors", "vec"}) ||
      is({"values", "features"})) {
    return NameKind::kEmbedding;
  }
  if (ends({"scores", "probs", "probabilities", "logits", "rewards", "ratings", "mask", "box",
            "coords", "coordinates", "location"})) {
    return NameKind::kScores;
  }
  if (ends({"text", "content", "body", "message", "sentence", "prompt", "completion", "question",
            "answer", "instruction", "input", "output", "response", "query", "title", "description",
            "review", "comment"})) {
    return NameKind::kText;
  }
  return NameKind::kOther;
}

}  // namespace subsieve::readers
