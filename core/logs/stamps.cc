#include "core/logs/stamps.h"

#include <algorithm>
#include <chrono>
#include <utility>

#include "absl/strings/ascii.h"
#include "subsieve/log_syntax.h"

namespace subsieve {
namespace internal {
namespace {

int64_t MicrosAt(int year, const Stamp& stamp) {
  const std::chrono::sys_days date = std::chrono::year(year) / stamp.month / stamp.day;
  return (date.time_since_epoch().count() * kMicrosPerDay) + stamp.micros;
}

class StampReader {
 public:
  StampReader(std::string_view text, Stamp& stamp) : text_(text), stamp_(stamp) {}

  // Within a line, only a full time of day shows that digits are a date. Text that is known to be
  // one may leave that out, and be spelled more freely.
  bool Alone(DateOrder order) {
    alone_ = true;
    order_ = order;
    if (Date() == 0) return false;
    if (!EatWord(" UTC")) EatWord(" GMT");
    return at_ == text_.size() && stamp_.year &&
           (std::chrono::year(*stamp_.year) / stamp_.month / stamp_.day).ok();
  }

  size_t Date() {
    stamp_ = {};
    if (!(DigitsAhead() > 0 ? DateInDigits() : DateWithMonthFirst())) return 0;
    const bool real = stamp_.month >= 1 && stamp_.month <= 12 && stamp_.day >= 1 &&
                      stamp_.day <= 31 && (alone_ || stamp_.year.value_or(1970) >= 1970);
    return real ? at_ : 0;
  }

  size_t Epoch() {
    const size_t digits = DigitsAhead();
    if (digits < 10 || digits > 19 || digits % 3 != 1 || text_[0] == '0') return 0;
    if (text_.substr(0, 2) > "21") return 0;
    stamp_ = {.year = 1970, .micros = Number(5) * int64_t{100'000}};
    stamp_.micros = (stamp_.micros + Number(5)) * kMicrosPerSecond;
    if (digits > 10 || Eat(".")) Fraction();
    return at_;
  }

 private:
  char Peek(size_t ahead = 0) const {
    return at_ + ahead < text_.size() ? text_[at_ + ahead] : '\0';
  }
  size_t DigitsAhead(size_t from = 0) const {
    size_t end = from;
    while (Peek(end) >= '0' && Peek(end) <= '9') ++end;
    return end - from;
  }
  bool Eat(std::string_view any_of) {
    const bool found = std::ranges::find(any_of, Peek()) != any_of.end();
    at_ += found ? 1 : 0;
    return found;
  }
  bool EatWord(std::string_view word) {
    if (!alone_ && Peek() != word[0]) return false;
    const std::string_view next = text_.substr(at_, word.size());
    const bool found =
        alone_ ? std::ranges::equal(next, word, {}, absl::ascii_tolower, absl::ascii_tolower)
               : next == word;
    at_ += found ? word.size() : 0;
    return found;
  }
  // The digits must be there.
  int Number(size_t digits) {
    int number = 0;
    for (; digits > 0; --digits) number = (number * 10) + (text_[at_++] - '0');
    return number;
  }
  bool Small(int& number) {
    const size_t digits = DigitsAhead();
    if (digits == 0 || digits > 2) return false;
    number = Number(digits);
    return true;
  }
  bool Year() {
    if (DigitsAhead() != 4) return false;
    stamp_.year = Number(4);
    return true;
  }
  // The place, from 1, of the next three letters among `names`, or 0.
  int Name(std::string_view names) {
    for (size_t place = 0; place < names.size(); place += 3) {
      if ((alone_ || Peek() == names[place]) && EatWord(names.substr(place, 3))) {
        while (alone_ && absl::ascii_isalpha(Peek())) ++at_;
        return static_cast<int>(place / 3) + 1;
      }
    }
    return 0;
  }
  bool MonthName() { return (stamp_.month = Name("JanFebMarAprMayJunJulAugSepOctNovDec")) > 0; }

  void Fraction() {
    int64_t unit = kMicrosPerSecond;
    for (size_t left = DigitsAhead(); left > 0; --left) stamp_.micros += Number(1) * (unit /= 10);
  }

  void Zone() {
    if (EatWord("Z") || (alone_ && EatWord(" Z")) || EatWord(" UTC") || EatWord(" GMT")) return;
    const size_t sign = Peek() == ' ' ? 1 : 0;
    if (Peek(sign) != '+' && Peek(sign) != '-') return;
    const size_t digits = DigitsAhead(sign + 1);
    const bool colon = digits == 2 && Peek(sign + 3) == ':' && DigitsAhead(sign + 4) == 2;
    if (digits != 4 && !colon && (digits != 2 || (sign == 1 && !alone_))) return;
    const int64_t direction = Peek(sign) == '+' ? -1 : 1;
    at_ += sign + 1;
    int minutes = Number(2) * 60;
    if (digits == 4 || (colon && Eat(":"))) minutes += Number(2);
    stamp_.micros += direction * minutes * 60 * kMicrosPerSecond;
    stamp_.syslog = stamp_.syslog || (colon && sign == 0);
  }

  bool Time(bool compact = false) {
    int hour = 0;
    int minute = 0;
    int second = 0;
    const size_t run = compact ? DigitsAhead() : 0;
    if (run == 6 || (alone_ && (run == 4 || run == 9))) {
      hour = Number(2);
      minute = Number(2);
      second = Number(run > 4 ? 2 : 0);
      Fraction();
    } else if (!(Small(hour) && Eat(":.") && Small(minute) &&
                 (Eat(":.") ? Small(second) : alone_))) {
      return false;
    }
    if (hour > 23 || minute > 59 || second > 60) return false;
    if (const size_t digits = DigitsAhead(1); digits > 0 && Eat(".,:")) {
      // After a colon come milliseconds, which may lack their zeros.
      if (text_[at_ - 1] == ':' && digits <= 3) {
        stamp_.micros = Number(digits) * int64_t{1000};
      } else {
        Fraction();
      }
    }
    if (Peek(3) <= ' ' || Peek(3) == ']') {
      if (EatWord(" AM")) hour %= 12;
      if (EatWord(" PM")) hour = (hour % 12) + 12;
    }
    stamp_.micros += ((((hour * 60) + minute) * 60) + second) * kMicrosPerSecond;
    Zone();
    return true;
  }

  bool ThenTime(bool compact = false) {
    if (alone_ && DigitsAhead() > 0) return compact && Time(compact);
    while (alone_ && Peek() == ' ' && Peek(1) == ' ') ++at_;
    if (alone_ && (at_ == text_.size() || absl::ascii_isalpha(Peek(1)))) return true;
    return (EatWord(" - ") || EatWord(", ") || EatWord("T") || Eat(" _-:")) && Time(compact);
  }

  bool DateInDigits() {
    const size_t digits = DigitsAhead();
    if (alone_ ? digits >= 8 : digits == 8 || digits == 6) {
      stamp_.year = digits >= 8 ? Number(4) : 2000 + Number(2);
      stamp_.month = Number(2);
      stamp_.day = Number(2);
      return stamp_.year >= 1900 && stamp_.year < (alone_ ? 2100 : 2070) &&
             ThenTime(/*compact=*/true);
    }
    if (Year()) {
      return Eat("-/.") && Small(stamp_.month) && Eat("-/.") && Small(stamp_.day) && ThenTime();
    }
    int first = 0;
    if (!Small(first)) return false;
    const char mark = Peek();
    if (!Eat("-/. ")) return false;
    if (DigitsAhead() == 0) {
      stamp_.day = first;
      return MonthName() && Eat("-/ ") && Year() && ThenTime();
    }
    stamp_.month = first;
    if (mark == ' ' || !Small(stamp_.day)) return false;
    if (!Eat({&mark, 1})) return Eat(" ") && Time();
    if (int third = 0; Small(third)) {
      const bool year_first = mark != '.' && stamp_.day <= 12 && first > 12;
      stamp_.year = 2000 + (year_first ? first : third);
      stamp_.century_is_guessed = true;
      if (year_first) stamp_.month = std::exchange(stamp_.day, third);
    } else if (!Year()) {
      return false;
    }
    bool day_first = order_ == DateOrder::kDayFirst;
    if (order_ == DateOrder::kUnknown) {
      day_first = mark == '.' || stamp_.month > 12;
      stamp_.order_is_guessed = !day_first && stamp_.day <= 12 && stamp_.day != stamp_.month;
    }
    if (day_first) std::swap(stamp_.month, stamp_.day);
    return ThenTime();
  }

  bool DateWithMonthFirst() {
    // A level's letter, the month and the day, as glog writes them.
    if (DigitsAhead(1) == 4 && Eat("IWEF")) {
      stamp_.month = Number(2);
      stamp_.day = Number(2);
      return Eat(" ") && Time();
    }
    const bool weekday = Name("MonTueWedThuFriSatSun") > 0;
    if (weekday && !EatWord(", ") && !Eat(" ")) return false;
    if (weekday && DigitsAhead() > 0) return DateInDigits();
    if (!MonthName() || !Eat(" ")) return false;
    Eat(" ");
    if (!Small(stamp_.day) || !(EatWord(", ") || Eat(" "))) return false;
    if (Year()) return ThenTime();
    stamp_.syslog = !weekday;
    if (!Time()) return false;
    if (weekday && DigitsAhead(1) == 4 && Eat(" ")) Year();
    return true;
  }

  std::string_view text_;
  Stamp& stamp_;
  size_t at_ = 0;
  bool alone_ = false;
  DateOrder order_ = DateOrder::kUnknown;
};

}  // namespace

int64_t Stamp::Resolve(int64_t latest) const {
  if (year) return MicrosAt(*year, *this);
  constexpr int64_t kLastDay = 2'900'000;  // In the year 9909.
  const std::chrono::sys_days today{
      std::chrono::days(std::clamp<int64_t>(latest / kMicrosPerDay, 0, kLastDay))};
  const int this_year = static_cast<int>(std::chrono::year_month_day(today).year());
  const int64_t time = MicrosAt(this_year, *this);
  return time <= latest ? time : MicrosAt(this_year - 1, *this);
}

size_t ReadStamp(std::string_view text, Stamp& stamp) { return StampReader(text, stamp).Date(); }
size_t ReadEpoch(std::string_view text, Stamp& stamp) { return StampReader(text, stamp).Epoch(); }

}  // namespace internal

std::optional<Moment> ReadMoment(std::string_view text, DateOrder order) {
  internal::Stamp stamp;
  if (!internal::StampReader(text, stamp).Alone(order)) return std::nullopt;
  return Moment{stamp.Resolve(0), stamp.order_is_guessed, stamp.century_is_guessed};
}

}  // namespace subsieve
