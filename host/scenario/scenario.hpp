// A network, as everything past the readers sees it. Devices are in the user's order.
// In the paper's symbols: slots K, antennas N_r, sinr_threshold gamma, noise_power sigma^2.
#pragma once

#include <complex>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "host/logs/packet_log.hpp"
#include "host/scenario/traffic.hpp"

namespace gfra::core {

/// Keeps a power that sits on a threshold decodable in single precision.
inline constexpr double kMargin = 1e-3;

enum class ChannelModel : std::uint8_t { fixed, fading, rician };
inline const std::vector<std::string> kChannelModels{"fixed", "fading", "rician"};

/// Devices spread evenly over a ring around the base station.
struct Cell {
  double radius = 0;  ///< In metres, as is the next.
  double min_distance = 0;
  double loss_at_kilometre = 0;  ///< In dB, as are the next two.
  double loss_per_decade = 0;
  double shadowing = 0;
};

/// What the user said about the channel. `realise` turns it into one channel.
struct ChannelSpec {
  ChannelModel model = ChannelModel::fixed;
  double k_factor = 0;
  Seed seed;
  double headroom = 2;
  std::string place;  ///< Where it was said, for messages.
  std::vector<double> gains;
  std::optional<Cell> cell;
  std::vector<std::complex<double>> coefficients;
  std::vector<double> min_powers;

  /// The share of the mean power that does not change from frame to frame.
  [[nodiscard]] double steady_share() const {
    if (model == ChannelModel::rician) return k_factor / (k_factor + 1);
    return model == ChannelModel::fixed ? 1 : 0;
  }
};

/// Errors in what the base station sees. They touch the frames that methods learn from, and no others.
struct Detection {
  double miss = 0;
  double false_alarm = 0;
};

struct Scenario {
  std::string name;
  u32 slots = 1;
  u32 antennas = 1;
  double sinr_threshold = 1;
  double noise_power = 1;
  double max_power = 1;
  u32 power_levels = 2;
  bool powers_in_dbm = false;  ///< They were given so. They are held in milliwatts.

  std::shared_ptr<const Traffic> traffic;   ///< What allocations are scored on.
  std::shared_ptr<const Traffic> training;  ///< What methods may use: the same, but for a log's earlier part.
  std::shared_ptr<const LogSummary> log;
  std::shared_ptr<const std::vector<std::string>>
      listed_names;  ///< By device, from a data file's column of ids.
  Detection detection;

  ChannelSpec channel;
  std::vector<double> mean_gains;                  ///< beta_i.
  std::vector<std::complex<double>> coefficients;  ///< [device][antenna]; empty under pure fading.
  std::vector<double> min_powers;

  std::vector<fs::path> files;  ///< All that it was read from, which no output may overwrite.
  std::vector<std::string> warnings;

  [[nodiscard]] u32 devices() const { return traffic->devices(); }
  /// By device: its id in the log, or in a data file. Empty if devices have only their numbers.
  [[nodiscard]] std::span<const std::string> device_names() const {
    if (log) return log->device_ids;
    return listed_names ? std::span(*listed_names) : std::span<const std::string>();
  }
  [[nodiscard]] bool fixed_channel() const { return channel.steady_share() == 1; }

  [[nodiscard]] std::span<const std::complex<double>> coefficients_of(u32 device) const {
    return {coefficients.data() + std::size_t{device} * antennas, antennas};
  }
  /// |h_i|^2 of the coefficients.
  [[nodiscard]] double steady_gain(u32 device) const;
  /// The mean of |h_i|^2 over frames.
  [[nodiscard]] double gain(u32 device) const;
  /// The mean signal-to-noise ratio at `power`.
  [[nodiscard]] double snr(u32 device, double power) const { return power * gain(device) / noise_power; }
  /// The power at which a device alone is decoded: always on a fixed channel, else nine times in ten.
  [[nodiscard]] double lone_power(u32 device) const;
};

/// Draws whatever the channel's specification leaves open, and sets the minimum powers.
void realise(Scenario& scenario);

/// The same scenario, `draws` channel draws further on.
Scenario redrawn(Scenario scenario, u64 draws);

}  // namespace gfra::core
