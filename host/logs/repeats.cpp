#include "host/logs/repeats.hpp"

#include <algorithm>
#include <charconv>
#include <tuple>
#include <unordered_map>

#include "host/base/strings.hpp"
#include "host/base/unicode.hpp"
#include "host/formats/csv.hpp"
#include "host/logs/id_spelling.hpp"

namespace gfra::core {
namespace {

constexpr std::int64_t kOneHour = 3'600'000'000;
/// The gateways that hear a packet all deliver it within this.
constexpr std::int64_t kAtOnce = 10'000'000;

struct CountedRow {
  std::uint64_t counter;
  std::int64_t time;
  std::uint32_t device;
  std::uint32_t packet;
};

/// For one device's rows, in their order of time. Its counter has started again where it falls back to one of
/// its first values, and does not then go on from where it was. One that never changes starts again every
/// time.
void find_repeats_of_device(std::span<const CountedRow> rows, Repeats& found) {
  constexpr std::uint64_t kFirstValues = 4;
  const bool stuck =
      std::ranges::all_of(rows, [&](const CountedRow& row) { return row.counter == rows[0].counter; });
  std::unordered_map<std::uint64_t, const CountedRow*> originals;  // Since it last started.
  std::uint64_t highest = 0;
  bool has_restarted = false;
  for (auto row = rows.begin(); row != rows.end(); ++row) {
    const auto known = originals.find(row->counter);
    const CountedRow* original =
        known != originals.end() && row->time - known->second->time <= kOneHour ? known->second : nullptr;
    if ((stuck || row->counter <= kFirstValues) && row->counter <= highest &&
        (original == nullptr || row->time - original->time > kAtOnce)) {
      const auto next = std::find_if(row, rows.end(), [&](const CountedRow& later) {
        return later.counter != row->counter || later.time - row->time > kAtOnce;
      });
      if (next == rows.end() ? has_restarted : next->counter <= highest) {
        if (original != nullptr) found.restarts.push_back(row->packet);
        originals = {};
        original = nullptr;
        highest = 0;
        has_restarted = true;
      }
    }
    if (original != nullptr) found.repeats.push_back({row->packet, original->packet});
    if (original != nullptr && row->time - original->time > kOneHour / 60) found.late.push_back(row->packet);
    if (original == nullptr) originals[row->counter] = &*row;
    highest = std::max(highest, row->counter);
  }
}

}  // namespace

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

Repeats find_repeats(std::span<const std::uint64_t> counters, std::span<const std::uint32_t> devices,
                     std::span<const std::int64_t> times) {
  std::vector<CountedRow> deliveries;
  deliveries.reserve(counters.size());
  for (std::uint32_t packet = 0; packet < counters.size(); ++packet) {
    if (counters[packet] != kNoCounter)
      deliveries.push_back({counters[packet], times[packet], devices[packet], packet});
  }
  std::ranges::sort(deliveries, {},
                    [](const CountedRow& each) { return std::tuple(each.device, each.time, each.counter); });
  Repeats found;
  for (auto first = deliveries.begin(); first != deliveries.end();) {
    const auto end = std::find_if(first, deliveries.end(),
                                  [&](const CountedRow& each) { return each.device != first->device; });
    find_repeats_of_device({first, end}, found);
    first = end;
  }
  return found;
}

}  // namespace gfra::core
