#include "host/logs/repeats.hpp"

#include <algorithm>
#include <charconv>
#include <tuple>

#include "host/base/strings.hpp"
#include "host/base/unicode.hpp"
#include "host/formats/csv.hpp"
#include "host/logs/id_spelling.hpp"

namespace gfra::core {

bool is_counter_name(std::string_view name) {
  return is_one_of(column_key(name.substr(name.rfind('.') + 1)),
                   {"fcnt", "fcntup", "framecounter", "framecount", "counter", "seq", "seqno", "seqnum",
                    "seqnumber", "sequence", "sequenceno", "sequencenumber"});
}

std::uint64_t counter_key(std::string_view text) {
  const auto whole = [](std::string_view digits) {
    std::uint64_t number = 0;
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), number);
    return error == std::errc() && end == digits.data() + digits.size() ? number + 1 : kNoCounter;
  };
  if (const std::uint64_t key = whole(text); key != kNoCounter || is_missing_id(text)) return key;
  const std::string identity = id_identity(is_ascii(text) ? std::string(text) : caseless(text));
  return whole(identity) != kNoCounter ? whole(identity) : fingerprint(identity);
}

std::vector<Repeat> find_repeats(std::span<const std::uint64_t> counters,
                                 std::span<const std::uint32_t> devices,
                                 std::span<const std::int64_t> times) {
  constexpr std::int64_t kHour = 3'600'000'000;
  struct Delivery {
    std::uint64_t counter;
    std::int64_t time;
    std::uint32_t device;
    std::uint32_t packet;
  };
  std::vector<Delivery> deliveries;
  deliveries.reserve(counters.size());
  for (std::uint32_t packet = 0; packet < counters.size(); ++packet) {
    if (counters[packet] != kNoCounter)
      deliveries.push_back({counters[packet], times[packet], devices[packet], packet});
  }
  std::ranges::sort(deliveries, {},
                    [](const Delivery& each) { return std::tuple(each.device, each.counter, each.time); });
  std::vector<Repeat> repeats;
  const Delivery* original = nullptr;
  for (const Delivery& each : deliveries) {
    if (original != nullptr && each.device == original->device && each.counter == original->counter &&
        each.time - original->time <= kHour) {
      repeats.push_back({each.packet, original->packet});
    } else {
      original = &each;
    }
  }
  return repeats;
}

}  // namespace gfra::core
