#include "core/logs/vocabulary.h"

#include <algorithm>
#include <array>
#include <charconv>

namespace subsieve::internal {
namespace {

struct WordList {
  Meaning meaning;
  std::string_view words;
};

constexpr auto kWordLists = std::to_array<WordList>({
    {{0, Level::kTrace}, "trace trc trce verbose vrb finest finer"},
    {{0, Level::kDebug}, "debug dbg dbug debu fine"},
    {{0, Level::kInfo}, "info inf information informational notice note log"},
    {{0, Level::kWarn}, "warn warning wrn"},
    {{0, Level::kError}, "error err erro eror severe fail"},
    {{0, Level::kFatal}, "fatal ftl fata crit critical alert emerg emergency panic dpanic"},
    {{Meaning::kDate},
     "jan feb mar apr may jun jul aug sep sept oct nov dec january february march april june july "
     "august september october november december mon tue wed thu fri sat sun monday tuesday "
     "wednesday thursday friday saturday sunday"},
    {{Meaning::kUnit},
     "ns us µs μs ms msec millis milliseconds s sec secs second seconds m min mins minute minutes "
     "h hour hours day days b byte bytes k kb kib mb mib gb gib tb tib am pm utc gmt est edt cst "
     "cdt mst mdt pst pdt cet cest"},
    {{Meaning::kOutcome},
     "ok success successful successfully succeeded accepted allowed granted completed done up "
     "down on off not no hit miss healthy unhealthy online offline enabled disabled started "
     "stopped opened closed connected disconnected normal warning expired invalid missing"},
    {{Meaning::kOutcome | Meaning::kTrouble},
     "error errors err fail fails failed failure failures denied refused rejected declined "
     "timeout timed unable cannot unreachable unavailable aborted killed lost critical"},
    {{Meaning::kOutcome | Meaning::kGrave},
     "fatal panic panicked segfault segmentation sigsegv oops oom oom-killer oomkilled deadlock "
     "corrupt corrupted corruption crashed exception traceback"},
    {{Meaning::kOperation},
     "get set put post patch add remove create delete insert update select read write send sent "
     "receive open close start stop begin end finish enter exit load unload save store fetch push "
     "pull lock unlock acquire release connect disconnect login logout logon logoff signup "
     "install uninstall upgrade purge mount unmount attach detach commit rollback pause resume "
     "suspend restart reload reset retry cancel enable disable allow deny accept reject drop "
     "upload download import export request response in out is was has found full empty before "
     "after to from for with without and or of the a an"},
    {{Meaning::kNoun},
     "user username account customer tenant host hostname server node peer file directory folder "
     "table database db bucket topic queue channel key package pod container namespace job order "
     "id named called"},
    {{Meaning::kPreposition}, "for from to by as on of at in via"},
    {{Meaning::kCodeCue},
     "error err exit exited rc ret retval returned signal hresult sqlstate http response"},
    {{Meaning::kMethod}, "get head post put delete connect options patch propfind"},
    {{Meaning::kReason},
     "ok created accepted no moved found see not bad unauthorized forbidden conflict "
     "unprocessable too internal service gateway"},
    {{Meaning::kTerm},
     "s3 ec2 ipv4 ipv6 tcp4 tcp6 udp4 udp6 http2 http3 ssh2 utf8 utf-8 md5 sha1 sha256 sha512 "
     "base64 x509 oauth2 k8s log4j i18n ext3 ext4 2fa"},
    {{Meaning::kTellingKey},
     "status state result outcome reason cause error err exception event action op operation "
     "method msg message code"},
    {{Meaning::kLevelKey},
     "level lvl loglevel log_level log.level levelname level_name severity severitytext "
     "severity_text priority @l @level"},
    {{Meaning::kTimeKey},
     "time ts t timestamp @timestamp @t asctime datetime date $date time_local time_iso8601 "
     "__realtime_timestamp"},
    {{Meaning::kMessageKey}, "message msg @m @mt @message short_message textpayload"},
    {{Meaning::kSpareMessageKey}, "log text body event line"},
    {{Meaning::kErrorKey},
     "error err exception exc_info exc stack stacktrace stack_trace traceback @x error.message "
     "error.type error.stack_trace exception.message exception.type exception.stacktrace"},
});

// An open table that the compiler fills in.
class WordTable {
 public:
  constexpr WordTable() {
    for (auto [meaning, words] : kWordLists) {
      while (!words.empty()) {
        size_t size = 0;
        while (size < words.size() && words[size] != ' ') ++size;
        const uint64_t hash = WordHash(words.substr(0, size));
        words.remove_prefix(std::min(size + 1, words.size()));
        Entry& entry = entries_[PlaceOf(hash)];
        entry = {
            hash,
            {entry.meaning.roles | meaning.roles, std::max(entry.meaning.level, meaning.level)}};
      }
    }
  }

  Meaning Find(uint64_t hash) const { return entries_[PlaceOf(hash)].meaning; }

 private:
  static constexpr size_t kSize = 2048;

  struct Entry {
    uint64_t hash = 0;
    Meaning meaning = {};
  };

  constexpr size_t PlaceOf(uint64_t hash) const {
    size_t place = (hash >> 40U) % kSize;
    while (entries_[place].hash != hash && entries_[place].hash != 0) place = (place + 1) % kSize;
    return place;
  }

  std::array<Entry, kSize> entries_ = {};
};

constexpr WordTable kWordTable;

}  // namespace

Meaning MeaningOf(uint64_t word_hash) { return kWordTable.Find(word_hash); }

std::string_view LevelName(Level level) {
  constexpr auto kNames =
      std::to_array<std::string_view>({"", "trace", "debug", "info", "warn", "error", "fatal"});
  return kNames[static_cast<size_t>(level)];
}

Level SyslogLevel(unsigned priority) {
  using enum Level;
  return std::array{kFatal, kFatal, kFatal, kError, kWarn, kInfo, kInfo, kDebug}[priority % 8];
}

Level ParseLevel(std::string_view name) {
  unsigned number = 0;
  if (std::from_chars(name.data(), name.data() + name.size(), number).ec == std::errc()) {
    if (number < 8) return SyslogLevel(number);
    return number <= 60 ? static_cast<Level>(number / 10) : Level::kUnknown;
  }
  if (name.size() != 1) return MeaningOf(WordHash(name)).level;
  const size_t place = std::string_view("VDIWEF").find(name[0]);
  return place == std::string_view::npos ? Level::kUnknown : static_cast<Level>(place + 1);
}

bool NamesCode(std::string_view key) {
  const auto ends_with = [&](std::string_view end) {
    return key.size() >= end.size() &&
           std::ranges::equal(key.substr(key.size() - end.size()), end,
                              [](char own, char lower) { return (own | 0x20) == lower; });
  };
  return ends_with("status") || ends_with("code") || ends_with("errno");
}

bool IsHttpStatus(std::string_view number) {
  constexpr auto kRanges =
      std::to_array<std::pair<std::string_view, std::string_view>>({{"101", "101"},
                                                                    {"200", "207"},
                                                                    {"300", "308"},
                                                                    {"400", "431"},
                                                                    {"444", "444"},
                                                                    {"451", "451"},
                                                                    {"499", "511"},
                                                                    {"520", "526"}});
  return number.size() == 3 && std::ranges::any_of(kRanges, [&](const auto& range) {
           return range.first <= number && number <= range.second;
         });
}

}  // namespace subsieve::internal
