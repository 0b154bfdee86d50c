// The whole public API of gfra. Functions may be called from several threads at once.
//
// The structs may gain members at their ends, with defaults, so initialise them by name.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "gfra/error.hpp"
#include "gfra/estimate.hpp"

namespace gfra {

/// A scenario's most used keys. Powers and gains are linear. For the other keys, see Scenario::from_toml.
struct Network {
  unsigned slots = 1;
  unsigned antennas = 1;
  double sinr_threshold = 1;
  double noise_power = 1;
  double max_power = 6;
  std::vector<double> probabilities = {};  ///< By device: its chance of being active in a frame.
  std::string channel_model = "fixed";     ///< Or "fading" or "awgn".
  std::uint64_t channel_seed = 1;
  std::vector<double> gains = {};  ///< By device; empty for ones.
  /// [device][antenna]; empty to draw them.
  std::vector<std::vector<std::complex<double>>> coefficients = {};
};

/// A checked network with its channel drawn. It never changes, and is cheap to copy.
class GFRA_API Scenario {
 public:
  explicit Scenario(const Network& network);

  /// A file, or a built-in such as "paper-4".
  static Scenario load(const std::string& name);
  /// The text of a scenario file. Its paths are relative to the working directory.
  static Scenario from_toml(std::string_view text);

  [[nodiscard]] std::size_t devices() const;
  [[nodiscard]] std::size_t slots() const;
  [[nodiscard]] std::vector<double> min_powers() const;
  /// What the command line would warn of. The library itself prints nothing.
  [[nodiscard]] std::vector<std::string> warnings() const;

 private:
  friend struct ScenarioAccess;
  struct State;
  explicit Scenario(std::shared_ptr<const State> state);
  std::shared_ptr<const State> state_;
};

/// Give one of `slots`, `slot_probabilities`, `patterns` and `copies`, or none for uniformly random slots.
struct Allocation {
  std::vector<unsigned> slots = {};                          ///< By device, from 0.
  std::vector<std::vector<double>> slot_probabilities = {};  ///< [device][slot].
  std::vector<double> powers = {};                           ///< By device.
  std::vector<std::vector<unsigned>> patterns = {};  ///< By device: the slots that it sends a copy in.
  std::map<unsigned, double> copies = {};  ///< By a packet's number of copies, in random slots: its chance.
  std::map<double, double> power_offsets_db = {};  ///< By an offset from each device's power: its chance.
  /// Or the least and the most of offsets that are uniform in dB.
  std::optional<std::pair<double, double>> uniform_power_offsets_db = {};
};

/// Each member means what the flag of the same name does. What is not set takes the flag's default.
struct Options {
  std::optional<std::uint64_t> frames = {};
  std::optional<double> precision = {};
  bool exact = false;
  std::uint64_t seed = 1;
  std::string backend = "auto";
  unsigned threads = 0;  ///< Zero for all the cores.
  std::optional<std::uint64_t> train_frames = {};
  std::optional<double> effort = {};
  bool per_device = false;
  std::uint64_t draws = 1;  ///< For `compare`, as is the next.
  std::string reference = "aloha";
  /// Is told what is being done, and the share of it that is done. Return false to cancel: the function that
  /// was called then throws Cancelled. Calls may come from any thread, but never two at once.
  std::function<bool(std::string_view task, double share_done)> on_progress = {};
  /// Is given what the command line would warn of.
  std::function<void(const std::string& message)> on_warning = {};
  std::optional<double> relative_precision = {};
  std::string sampling = "plain";  ///< Or "importance".
};

struct Result {
  Estimate throughput;
  Estimate normalized_throughput;
  Estimate average_power;
  std::uint64_t frames = 0;  ///< These three are zero for an exact result.
  std::uint64_t active = 0;
  std::uint64_t decoded = 0;
  /// With `per_device`: the share of each device's packets that is decoded, or nothing if it never sends.
  std::vector<std::optional<Estimate>> device_success = {};
  Estimate packet_loss = {};
  std::string sampling = "plain";  ///< As it was done, which after a fallback is not what was asked for.
  double equivalent_frames = 0;
  std::optional<Estimate> weighted_throughput = {};  ///< If the scenario has weights.
  std::optional<Estimate> worst_device = {};         ///< Under that objective, or with `per_device`.
  std::vector<unsigned> out_of_range = {};           ///< The devices that it leaves out.
  // With retransmissions. Delays and ages are in frames, and an interval that has no end has infinity there.
  std::optional<Estimate> delay = {};
  std::vector<Estimate> delay_distribution = {};  ///< The share of packets delivered within 1, 2, ... frames.
  std::optional<Estimate> sends_per_packet = {};
  std::optional<Estimate> age = {};
  bool settled = true;                           ///< The runs were long enough to forget their start.
  bool bistable = false;                         ///< The figures are then those from empty buffers...
  std::shared_ptr<const Result> congested = {};  ///< ...and these are from full ones. They have no counts.
};

struct ComparisonRow {
  std::string method;
  Estimate throughput;
  Estimate normalized_throughput;
  Estimate average_power;
  Estimate gain;  ///< The difference in the objective from the reference method.
  Estimate packet_loss = {};
  /// The normalised throughput at 1 dB of power error, if the scenario has a fixed channel and exact powers.
  std::optional<Estimate> with_power_error = {};
  std::optional<Estimate> weighted_throughput = {};
  std::optional<Estimate> worst_device = {};
  // With retransmissions, as in a Result.
  std::optional<Estimate> delay = {};
  std::vector<Estimate> delay_distribution = {};
  std::optional<Estimate> sends_per_packet = {};
  std::optional<Estimate> age = {};
  bool settled = true;
  bool bistable = false;
  std::shared_ptr<const Result> congested = {};
};

/// A packet loss, a delay or an age to meet, by varying a numeric key of the scenario between two values.
struct Target {
  std::string vary;
  double low = 0;
  double high = 0;
  double packet_loss = 0;  ///< Set one of these three.
  double delay = 0;
  double age = 0;
};

/// One method at one point of a sweep's grid.
struct SweepRow {
  std::map<std::string, std::string>
      settings;  ///< Each of the grid's keys, with its value as results.csv has it.
  std::string method;
  std::map<std::string, Estimate> estimates;  ///< By their columns' names, such as "packet_loss".
  bool bistable = false;
};

GFRA_API Result evaluate(const Scenario& scenario, const Allocation& allocation, const Options& options = {});

/// `method` is a name that the command line takes.
GFRA_API Allocation optimize(const Scenario& scenario, const std::string& method = "search",
                             const Options& options = {});

/// Runs methods on the same channel draws and the same frames. With none named, it runs all that apply.
GFRA_API std::vector<ComparisonRow> compare(const Scenario& scenario,
                                            const std::vector<std::string>& methods = {},
                                            const Options& options = {});

/// The value at which `method` meets the target. `options.relative_precision` is of that value.
GFRA_API Estimate solve(const Scenario& scenario, const std::string& method, const Target& target,
                        const Options& options = {});

/// Runs a sweep's file in `folder`, or carries on with what is there, and returns the rows of its
/// results.csv. A budget, a seed, draws or training that `options` sets takes the place of the file's.
GFRA_API std::vector<SweepRow> sweep(const std::string& file, const std::string& folder,
                                     const Options& options = {});

/// Lowers powers without losing a packet. The channel must be fixed.
GFRA_API Allocation cleanup(const Scenario& scenario, const Allocation& allocation);

GFRA_API Allocation read_allocation(const Scenario& scenario, const std::string& path);
GFRA_API void write_allocation(const Scenario& scenario, const Allocation& allocation,
                               const std::string& path);

GFRA_API std::string version();

}  // namespace gfra
