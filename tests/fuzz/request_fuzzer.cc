// Plays a script of requests against a server with no network. Each line is
//
//   CALL ACTION MESSAGE
//
// CALL is a digit that picks one of four calls. ACTION is '0' plus a Method, which starts a new
// call there; '>' to send on; '.' to half-close; '!' to restart the server; or '#' to fill or free
// the disk. MESSAGE is in Protobuf's text form, and goes out as raw bytes if it does not parse.

#include <google/protobuf/text_format.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdlib>
#include <random>
#include <sstream>

#include "subsieve/v1/interpretation.pb.h"
#include "tests/fuzz/server_fuzzing.h"

extern "C" [[gnu::weak]] size_t LLVMFuzzerMutate(uint8_t* data, size_t size, size_t max_size);

namespace subsieve::server {
namespace {

// In the order of Method.
constexpr std::array<const char*, kMethodCount> kNames = {
    "Summarize",     "GetSummary",    "WatchSummary",  "ListSessions",
    "DeleteSession", "ExportSession", "MergeSessions", "Assign",
    "ChooseLayout",  "ReadElements",  "Rerank",        "RerankInParts"};

std::unique_ptr<google::protobuf::Message> NewMessage(int method, const char* suffix) {
  const auto* type = v1::RerankRequest::descriptor()->file()->pool()->FindMessageTypeByName(
      std::string("subsieve.v1.") + kNames[method] + suffix);
  return std::unique_ptr<google::protobuf::Message>(
      google::protobuf::MessageFactory::generated_factory()->GetPrototype(type)->New());
}

struct Slot {
  void Send(const std::string& text) {
    const auto request = NewMessage(method, "Request");
    const bool parsed = google::protobuf::TextFormat::ParseFromString(text, request.get());
    call->Send(parsed ? request->SerializeAsString() : text);
  }

  // Whatever was sent, a client must be able to parse what comes back.
  bool Drain() {
    const std::optional<std::string> response = call ? call->ReceiveIfReady() : std::nullopt;
    if (response && !NewMessage(method, "Response")->ParseFromString(*response)) std::abort();
    return response.has_value();
  }

  int method = 0;
  std::optional<LocalCall> call;
};

void Play(const std::string& script) {
  MemoryDisk disk;
  std::unique_ptr<Registry> registry = StartFuzzedServer(disk);
  std::array<Slot, 4> slots;
  std::istringstream lines(script);
  for (std::string line; std::getline(lines, line);) {
    if (line.size() < 2) continue;
    Slot& slot = slots[static_cast<uint8_t>(line[0]) % slots.size()];
    const char action = line[1];
    if (action >= '0' && action < '0' + kMethodCount) {
      slot.method = action - '0';
      slot.call.emplace(*registry, static_cast<Method>(slot.method));
      slot.Send(line.substr(2));
    } else if (action == '!') {
      for (Slot& each : slots) each.call.reset();
      registry.reset();
      registry = StartFuzzedServer(disk);
      // What the server stored, it must load.
      if (registry->resources().metrics.damaged_sessions != 0) std::abort();
    } else if (action == '#') {
      disk.SetFull(!disk.full);
    } else if (slot.call) {
      action == '.' ? slot.call->HalfClose() : slot.Send(line.substr(2));
    }
    do {
      registry->resources().pool.WaitUntilIdle();
    } while (std::ranges::count_if(slots, &Slot::Drain) > 0);
  }
}

// Most changes of bytes spoil a line's syntax. This one swaps a number for an awkward one.
bool SwapNumber(std::string& script, std::minstd_rand& random) {
  std::istringstream awkward(
      "0 1 2 3 4 7 40 1000 -1 0.5 0.01 0.499 1e-9 1e-45 1e-300 5e-324 1e19 3e38 1e308 -1e308 inf "
      "nan 65536 2147483647 4294967295 9223372036854775807 -9223372036854775808 "
      "18446744073709551615");
  const std::vector<std::string> numbers(std::istream_iterator<std::string>(awkward), {});
  size_t start = random() % (script.size() + 1);
  do {
    start = script.find_first_of("-0123456789", start + 1);
  } while (start != script.npos && script[start - 1] != ' ' && script[start - 1] != '[');
  if (start == script.npos) return false;
  const size_t end = script.find_first_not_of("-0123456789.e", start);
  script.replace(start, end - start, numbers[random() % numbers.size()]);
  return true;
}

}  // namespace
}  // namespace subsieve::server

extern "C" size_t LLVMFuzzerCustomMutator(uint8_t* data, size_t size, size_t max_size,
                                          unsigned seed) {
  std::minstd_rand random(seed);
  std::string script(data, data + size);
  if (random() % 2 == 0 || !subsieve::server::SwapNumber(script, random)) {
    return LLVMFuzzerMutate(data, size, max_size);
  }
  return script.copy(reinterpret_cast<char*>(data), max_size);
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  subsieve::server::Play({data, data + size});
  return 0;
}
