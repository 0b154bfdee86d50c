#include "host/logs/log_devices.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "host/base/error.hpp"
#include "host/base/limits.hpp"
#include "host/base/strings.hpp"
#include "host/base/unicode.hpp"
#include "host/logs/id_spelling.hpp"

namespace gfra::core {
namespace {

void join_id(const std::vector<std::string>& parts, std::string& id) {
  if (parts.size() == 1) {
    id = parts[0];
    return;
  }
  id.clear();
  for (const std::string& part : parts) {
    for (const char c : part) id.append(c == '/' || c == '\\' ? 1 : 0, '\\').push_back(c);
    id += '/';
  }
  id.pop_back();
}

std::vector<std::string> parts_of_id(std::string_view id) {
  std::vector<std::string> parts(1);
  for (std::size_t at = 0; at < id.size(); ++at) {
    if (id[at] == '/') {
      parts.emplace_back();
    } else {
      parts.back() += id[id[at] == '\\' && at + 1 < id.size() ? ++at : at];
    }
  }
  return parts;
}

std::string with_each_part(std::string_view id, std::size_t columns, const auto& change) {
  if (columns == 1) return change(id);
  std::vector<std::string> parts = parts_of_id(id);
  for (std::string& part : parts) part = is_missing_id(part) ? "" : change(part);
  std::string changed;
  join_id(parts, changed);
  return changed;
}

}  // namespace

std::string device_identity(std::string_view id, std::size_t columns) {
  return with_each_part(id, columns, id_identity);
}

bool LogDevices::find(const LogRow& row) {
  join_id(row.device, id_);
  const auto found = spellings_.find(id_);
  known_ = found == spellings_.end() ? nullptr : &found->second;
  return known_ != nullptr || !std::ranges::all_of(row.device, is_missing_id);
}

std::uint32_t LogDevices::add(const LogRow& row, std::size_t packet) {
  if (known_ == nullptr) known_ = &spellings_.emplace(id_, Spelling{meet(row, packet), 0}).first->second;
  ++known_->rows;
  return known_->device;
}

std::uint32_t LogDevices::meet(const LogRow& row, std::size_t packet) {
  const auto place = [&] { return places_.of_line(row.line); };
  if (const auto rounded = std::ranges::find_if(row.device, is_rounded_id); rounded != row.device.end()) {
    refuse(
        "{}: the device {} has been rounded as a number, so different devices now share an id. Export the "
        "log again from its source. If it must pass through a spreadsheet, import that column as text; in "
        "pandas, read it with dtype=str",
        place(), shown(*rounded));
  }
  if (spellings_.size() == limits::kDevices)
    refuse("{}: more devices than the limit of {}; check device_column", place(), limits::kDevices);
  if (row.guessed_code_page && !is_ascii(id_) && !std::exchange(warned_of_code_page_, true)) {
    warnings_.push_back(fmt::format(
        "{}: not UTF-8, so the device {} was read as Windows-1252; if that is wrong, save the file as UTF-8",
        place(), shown(id_)));
  }
  if (std::ranges::any_of(row.device, is_missing_id) && !std::exchange(warned_of_missing_part_, true)) {
    warnings_.push_back(fmt::format(
        "{}: the device {} lacks one of its columns, and all rows that match it in the others are "
        "taken as one device; if they are not, fill that column in or remove them",
        place(), shown(id_)));
  }
  columns_ = row.device.size();
  const auto [entry, fresh] = by_identity_.try_emplace(device_identity(id_, columns_),
                                                       static_cast<std::uint32_t>(by_identity_.size()));
  if (fresh) first_packets_.push_back(packet);
  return entry->second;
}

LogDevices::Sorted LogDevices::sort() {
  by_identity_ = {};
  std::vector<const std::pair<const std::string, Spelling>*> usual(first_packets_.size());
  for (const auto& spelling : spellings_) {
    const auto*& best = usual[spelling.second.device];
    if (best == nullptr ||
        std::tie(spelling.second.rows, best->first) > std::tie(best->second.rows, spelling.first))
      best = &spelling;
  }
  std::vector<std::uint32_t> devices(usual.size());
  std::iota(devices.begin(), devices.end(), 0);
  std::ranges::sort(devices, {},
                    [&](std::uint32_t device) { return std::string_view(usual[device]->first); });
  Sorted sorted{{}, std::vector<std::uint32_t>(devices.size())};
  for (const std::uint32_t device : devices) {
    sorted.places[device] = static_cast<std::uint32_t>(sorted.ids.size());
    sorted.ids.push_back(usual[device]->first);
  }
  spellings_ = {};
  warn_of_like_ids(sorted, devices);
  warn_of_zeros(sorted, devices);
  return sorted;
}

void LogDevices::warn_of_like_ids(const Sorted& sorted, const std::vector<std::uint32_t>& devices) {
  constexpr std::size_t kMostNamed = 5;
  std::unordered_map<std::string, std::size_t> first_alike;
  std::size_t pairs = 0;
  for (std::size_t place = 0; place < sorted.ids.size(); ++place) {
    const auto [other, fresh] = first_alike.try_emplace(
        with_each_part(sorted.ids[place], columns_,
                       [](std::string_view id) { return id_likeness(id_identity(id)); }),
        place);
    if (fresh || ++pairs > kMostNamed) continue;
    warnings_.push_back(fmt::format(
        "{}: {} and {} (at {}) are read as two devices; if they are one, spell them alike",
        places_.of_packet(first_packets_[devices[place]]), shown(sorted.ids[place]),
        shown(sorted.ids[other->second]), places_.of_packet(first_packets_[devices[other->second]])));
  }
  if (pairs > kMostNamed) warnings_.back() += fmt::format(". {} more pairs are as alike", pairs - kMostNamed);
}

void LogDevices::warn_of_zeros(const Sorted& sorted, const std::vector<std::uint32_t>& devices) {
  constexpr std::size_t kShortestAddress = 8;
  constexpr std::size_t kSpreadsheetDigits = 15;
  std::size_t cut_short = 0;
  std::size_t long_numbers = 0;
  std::size_t example = 0;
  for (std::size_t place = 0; place < sorted.ids.size(); ++place) {
    const std::string& id = sorted.ids[place];
    const bool base64_zeros = id.ends_with('=') && id.find_first_not_of("A=") == std::string::npos;
    const bool zeros =
        base64_zeros || (id.starts_with('0') && id.find_first_not_of("0xX-:. ") == std::string::npos);
    if (zeros && id.size() >= kShortestAddress) {
      warnings_.push_back(fmt::format(
          "{}: the address {} is all zeros, which servers write for an unknown device, and its rows "
          "are read as one device; if they are not, remove them",
          places_.of_packet(first_packets_[devices[place]]), shown(id)));
    } else if (id.size() >= kSpreadsheetDigits + 3 && std::ranges::all_of(id, is_digit)) {
      ++long_numbers;
      if (id.find_first_not_of('0', kSpreadsheetDigits) == std::string::npos && cut_short++ == 0)
        example = place;
    }
  }
  if (cut_short == 0 || cut_short < long_numbers) return;
  warnings_.push_back(fmt::format(
      "{}: ids such as {} have only zeros after {} digits, as a spreadsheet leaves them, so "
      "devices may share an id; export the log again, with that column as text",
      places_.of_packet(first_packets_[devices[example]]), shown(sorted.ids[example]), kSpreadsheetDigits));
}

}  // namespace gfra::core
