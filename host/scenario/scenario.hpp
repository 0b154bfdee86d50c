// A network, as everything past the readers sees it. Devices are in the user's order.
// In the paper's symbols: slots K, antennas N_r, sinr_threshold gamma, noise_power sigma^2.
#pragma once

#include <array>
#include <complex>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "host/base/monitor.hpp"
#include "host/logs/packet_log.hpp"
#include "host/scenario/allocation.hpp"
#include "host/scenario/code.hpp"
#include "host/scenario/traffic.hpp"

namespace gfra::core {

/// Keeps a power that sits on a threshold decodable in single precision.
inline constexpr double kMargin = 1e-3;

enum class ChannelModel : std::uint8_t { fixed, fading, rician, awgn };
inline const std::vector<std::string> kChannelModels{"fixed", "fading", "rician", "awgn"};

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
  bool coherent_by_slot = false;  ///< Each copy of a packet meets its own fading and power error.
  Seed seed;
  std::vector<u64> addresses;  ///< By device, if each draws by its id and not by its place among the others.
  double headroom = 2;
  std::string place;  ///< Where it was said, for messages.
  std::vector<double> gains;
  std::optional<Cell> cell;
  std::vector<std::complex<double>> coefficients;
  std::vector<double> min_powers;

  /// The share of the mean power that does not change from frame to frame.
  [[nodiscard]] double steady_share() const {
    if (model == ChannelModel::rician) return k_factor / (k_factor + 1);
    return model == ChannelModel::fading ? 0 : 1;
  }
  /// Whether another draw would give another channel.
  [[nodiscard]] bool is_drawn() const {
    return cell || (steady_share() > 0 && model != ChannelModel::awgn && coefficients.empty());
  }
};

inline const std::vector<std::string> kCombiners{"mrc", "mmse"};
inline const std::vector<std::string> kCancellations{"ordered", "iterative", "none"};

struct Receiver {
  Combiner combiner = Combiner::mrc;
  Cancellation cancellation = Cancellation::ordered;
  double residual = 0;  ///< The share of a cancelled packet's power that stays in its slot.
  u32 capacity = 1;     ///< Of the collision receiver.

  /// The share of a packet that is in the covariance that the MMSE kernels test it against.
  [[nodiscard]] double own_share() const { return cancellation == Cancellation::ordered ? residual : 1; }
};

struct Repetition {
  CopyLaw copies;      ///< What `irsa` uses. Empty if the scenario gives none.
  u32 max_copies = 1;  ///< For the methods that choose.
  u32 segments = 1;    ///< The decoded copies that recover a packet.
  std::optional<u32> rounds;
};

enum class OnArrival : std::uint8_t { replace, keep };
inline const std::vector<std::string> kOnArrival{"replace", "keep"};

/// What a device does with a packet that has not got through. A limit that is empty does not apply.
struct Retransmission {
  std::optional<u32> attempts = {};
  double retry_probability = 1;
  OnArrival on_arrival = OnArrival::replace;
  std::optional<u32> deadline = {};  ///< In frames.

  [[nodiscard]] bool ever_waits() const { return attempts != 1U && deadline != 1U; }
  /// In frames: how long all but one in 10^12 of the packets that always fail will last. It may be infinite.
  [[nodiscard]] double longest_life() const;
};

enum class Correction : std::uint8_t { none, weights, resample };
inline const std::vector<std::string> kCorrections{"none", "weights", "resample"};

/// Errors in what the base station sees. They touch the frames that methods learn from, and no others.
struct Detection {
  std::vector<double> misses;  ///< By device, as is the next. Empty if all are zero.
  std::vector<double> false_alarms;
  Correction correction = Correction::none;

  [[nodiscard]] bool errs() const { return !misses.empty() || !false_alarms.empty(); }
  [[nodiscard]] double miss(u32 device) const { return misses.empty() ? 0 : misses[device]; }
  [[nodiscard]] double false_alarm(u32 device) const {
    return false_alarms.empty() ? 0 : false_alarms[device];
  }
};

/// A value of `objective.maximize`. What each means is in host/objectives.
struct ObjectiveKind {
  const char* name;
  const char* words;
  bool spans_frames = false;  ///< It needs runs of frames, even where each packet has one try.
  const char* why_not_poisson = nullptr;
};

inline constexpr std::array kObjectiveKinds{
    ObjectiveKind{"throughput", "throughput"},
    ObjectiveKind{"worst-device", "the worst device", false,
                  "Poisson senders are all equal, so none is worst"},
    ObjectiveKind{"age", "the age of information", true,
                  "a Poisson sender has only one packet, and so no age of information"}};

/// What the user said that `search` should maximise, and gains be taken in.
struct ObjectiveSpec {
  const ObjectiveKind* kind = kObjectiveKinds.data();
  std::vector<double> weights = {};  ///< By device, for the first kind. Empty if all packets count alike.
};

struct Scenario {
  std::string name;
  u32 slots = 1;
  u32 antennas = 1;
  double sinr_threshold = 1;
  double noise_power = 1;
  double max_power = 1;
  u32 power_levels = 2;
  bool powers_in_dbm = false;        ///< They were given so. They are held in milliwatts.
  double power_error_db = 0;         ///< A standard deviation.
  double power_step_db = 0;          ///< Zero if a radio can set any power.
  PowerOffsets power_offsets;        ///< What the methods that send at full power put under it.
  std::shared_ptr<const Code> code;  ///< Null if packets are decoded above `sinr_threshold`.
  Receiver receiver;
  Repetition repetition;
  std::optional<Retransmission> retransmission;
  ObjectiveSpec objective;

  std::shared_ptr<const Traffic> traffic;   ///< What allocations are scored on.
  std::shared_ptr<const Traffic> training;  ///< What methods may use: the same, but for a log's earlier part.
  std::shared_ptr<const LogSummary> log;
  /// By device, from a data file's column of ids.
  std::shared_ptr<const std::vector<std::string>> listed_names;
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
  /// Its id in the log, or else its number.
  [[nodiscard]] std::string device_label(u32 device) const {
    return log ? log->device_ids[device] : std::to_string(device);
  }
  [[nodiscard]] bool fixed_channel() const { return channel.steady_share() == 1; }

  /// Under the collision receiver it has not. The radio's members then hold stand-ins that nothing reports.
  [[nodiscard]] bool has_powers() const { return receiver.combiner != Combiner::collision; }
  /// With one antenna, MMSE is maximum-ratio combining.
  [[nodiscard]] bool uses_mmse() const { return receiver.combiner == Combiner::mmse && antennas > 1; }
  /// Maximum-ratio combining, the strongest first, perfect cancellation, and a stop at the first failure.
  [[nodiscard]] bool papers_receiver() const {
    return has_powers() && !uses_mmse() && receiver.cancellation == Cancellation::ordered &&
           receiver.residual == 0 && !repetition.rounds;
  }
  /// The paper's receiver, exact powers and a sharp threshold: what its algorithms train on.
  [[nodiscard]] bool papers_model() const { return papers_receiver() && power_error_db == 0 && !code; }
  /// At one power, a device arrives with the same signal in every frame.
  [[nodiscard]] bool fixed_signals() const { return fixed_channel() && power_error_db == 0; }
  /// The paper's model on a fixed channel, where one can work out just what power a packet needs.
  [[nodiscard]] bool is_ideal() const { return papers_model() && fixed_channel(); }

  /// With no table, those of a single try.
  [[nodiscard]] Retransmission retry_rules() const { return retransmission.value_or(Retransmission{1}); }
  /// About how many packets a slot can bear.
  [[nodiscard]] double bearable_packets() const {
    return has_powers() ? antennas * (1 + 1 / sinr_threshold) : receiver.capacity;
  }

  /// The least power that a radio can set and that is not below this one; `max_power` if there is none.
  [[nodiscard]] double round_up_to_step(double power) const;
  /// The power that is a whole number of `steps` below `max_power`.
  [[nodiscard]] double power_at_step(double steps) const;
  /// The highest mean SNR that leaves single precision room for the fading and the power error.
  [[nodiscard]] double most_snr() const;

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

/// The devices that send, and fail over half the time even alone at `max_power`.
std::vector<u32> devices_out_of_range(const Scenario& scenario);

/// The same network with one try for each packet, and so with no age to minimise.
Scenario with_single_try(Scenario scenario);

/// The same network under `papers_model`.
Scenario as_in_paper(Scenario scenario);

/// The same scenario, `draws` channel draws further on.
Scenario redrawn(Scenario scenario, u64 draws);

/// Gives the scenario's warnings, as being about `subject`. Those of several scenarios or points that differ
/// only in their names and numbers have one topic.
void warn_of(const Scenario& scenario, const std::string& subject, Monitor& monitor);

}  // namespace gfra::core
