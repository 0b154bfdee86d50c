// From a scenario's file to a Scenario.
#pragma once

#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "host/formats/field.hpp"
#include "host/scenario/scenario.hpp"

namespace gfra::core {

struct BuiltIn {
  std::string_view name;
  std::string_view text;

  /// Its first line, which is a comment.
  [[nodiscard]] std::string_view summary() const { return text.substr(2, text.find('\n') - 2); }
};

/// The files of scenarios/, compiled in.
std::span<const BuiltIn> built_in_files();
std::vector<std::string> built_in_scenarios();
const BuiltIn& find_built_in(const std::string& name);

/// The file of this name in `folder`, or else the built-in.
Document open_scenario(const std::string& name, const fs::path& folder = {});

/// Sets a key, and drops what the file gave for the same thing in another form, such as decibels.
void override_key(Document& scenario, const std::string& key, const Json& value,
                  const Document::Origin& origin);

/// Sets each dotted key of `values`, and drops its other forms, wherever they came from.
void override_keys(Document& scenario, const Json& values, const Document::Origin& origin);

/// The keys that say the same thing as this one in another form.
std::vector<std::string> other_forms(const std::string& key);

/// Whether a key of a scenario or of training takes only whole numbers.
bool counts_things(const std::string& key);

/// The keys whose values may be in a file.
std::span<const char* const> file_keys();

/// Writes the arrays that a scenario holds in memory to files in `folder`, and makes it name those instead.
void store_arrays(Document& scenario, const fs::path& folder);

/// The last log read, so that the points of a sweep need not each read it again.
struct LogCache {
  std::mutex mutex;
  std::string request;
  std::shared_ptr<const PacketLog> log;
};

/// Checks every key and reads every data file, but draws no channel: see `realise`.
Scenario read_specification(const Document& document, Monitor& monitor = no_monitor(),
                            LogCache* cache = nullptr);

inline Scenario read_scenario(const Document& document, Monitor& monitor = no_monitor(),
                              LogCache* cache = nullptr) {
  Scenario scenario = read_specification(document, monitor, cache);
  realise(scenario);
  return scenario;
}

/// The logs and data files that a scenario reads, by the names that it gives them. A log may be a folder.
std::map<std::string, fs::path> data_files(const Document& document);

/// The scenario as TOML with every path made absolute, so that it can be read from anywhere.
std::string standalone_toml(const Document& document);

/// Why a packet cannot have this many copies, or nothing if it can.
std::string why_not_copies(double count, const Scenario& scenario);
/// From one number, or a table of chances.
CopyLaw read_copy_law(const Field& field, const Scenario& scenario);

/// From a table of chances, or of a uniform law's ends. Nothing if the field is empty.
PowerOffsets read_power_offsets(const Field& field);

/// Refuses a law whose chances are further from 1 than rounding would leave them.
template <class Outcome>
void scale_to_one(const Field& field, std::map<Outcome, double>& law) {
  constexpr double kRoundingOfLaws = 0.002;  // Published laws have three or four places.
  double sum = 0;
  for (const auto& [outcome, chance] : law) sum += chance;
  if (std::abs(sum - 1) > kRoundingOfLaws)
    field.refuse(fmt::format("sums to {:g}; the chances of a law must sum to 1", sum));
  for (auto& [outcome, chance] : law) chance /= std::abs(sum - 1) > 1e-12 ? sum : 1;
}

// The parts of `read_scenario`.
void read_code(const Field& root, Scenario& scenario, Monitor& monitor);
void read_receiver(const Field& table, Scenario& scenario);
void check_mmse_threshold(const Field& root, const Scenario& scenario);
void read_repetition(const Field& table, Scenario& scenario);
void read_retransmission(const Field& table, Scenario& scenario);
void read_detection(const Field& table, Scenario& scenario, Monitor& monitor);
void read_objective(const Field& table, Scenario& scenario, Monitor& monitor);
void read_activity(const Field& activity, Scenario& scenario, Monitor& monitor, LogCache* cache);
void read_log(const Field& activity, Scenario& scenario, Monitor& monitor, LogCache* cache);
void read_channel(const Field& root, Scenario& scenario, Monitor& monitor);
std::vector<std::complex<double>> read_coefficients(const Field& field, Scenario& scenario, Monitor& monitor);

}  // namespace gfra::core
