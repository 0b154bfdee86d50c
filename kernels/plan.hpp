// The tables behind a PlanView or a TrainingView, owned by the host.
//
// Each `view` takes a function that places a table and returns where it now is: `InPlace` for the
// CPU, an upload for a GPU. An empty table becomes a null pointer.
#pragma once

#include <span>
#include <variant>

#include "kernels/model/kernel_device.hpp"
#include "kernels/model/proposal/views.hpp"
#include "kernels/model/retransmission/views.hpp"
#include "kernels/model/training_views.hpp"
#include "kernels/model/views.hpp"

namespace gfra::core {

struct InPlace {
  template <class T>
  const T* operator()(const std::vector<T>& table) const {
    return table.empty() ? nullptr : table.data();
  }
};

struct PopulationTables {
  std::vector<u32> first;
  std::vector<u32> trials;
  std::vector<float> mean_gap;
  std::vector<u32> limits;

  PopulationView view(auto&& place) const {
    return {static_cast<u32>(first.size()), place(first), place(trials), place(mean_gap), place(limits)};
  }
};

struct TrafficTables {
  DeviceOrder user_index;
  double mean_active = 0;
  u32 tile_shift = 0;
  PopulationTables independent;

  PopulationTables firing;
  std::vector<u32> wake_limits;
  std::vector<u32> event_offsets;
  std::vector<u32> event_members;

  u32 replay_frames = 0;
  u32 replay_blocks = 0;
  std::vector<u32> replay_offsets;
  std::vector<u32> replay_devices;
  std::vector<u32> masks_low;
  std::vector<u32> masks_high;

  std::vector<u32> poisson_limits;

  TrafficView view(auto&& place) const {
    return {user_index.size(),
            tile_shift,
            independent.view(place),
            {static_cast<u32>(wake_limits.size()), firing.view(place), place(wake_limits),
             place(event_offsets), place(event_members)},
            {replay_frames, replay_blocks, place(replay_offsets), place(replay_devices), place(masks_low),
             place(masks_high)},
            {place(poisson_limits)}};
  }
};

struct SlotTable {
  u32 slots = 1;
  u32 width = 0;
  std::vector<u32> starts;
  std::vector<u32> choices;
  std::vector<float> scales;
  bool packed = false;

  SlotTableView view(auto&& place) const {
    return {slots, width, place(starts), place(choices), place(scales), packed};
  }
};

struct PowerOffsetsTables {
  std::vector<u32> starts;
  std::vector<float> exponents;
  float spread = 0;

  PowerOffsetsView view(auto&& place) const {
    return {static_cast<u32>(starts.size()), place(starts), place(exponents), spread};
  }
};

struct CodeTables {
  u32 cell_shift = 0;
  std::vector<u32> first_pieces;
  std::vector<u32> pieces;

  CodeView view(auto&& place) const { return {cell_shift, place(first_pieces), place(pieces)}; }
};

struct ChannelTables {
  u32 antennas = 1;
  std::vector<u32> steady;
  std::vector<float> scatter;
  bool drawn_on_sphere = false;
  bool on_sphere = false;
  bool fixed = false;
  float power_error = 0;
  PowerOffsetsTables offsets = {};
  CodeTables code = {};

  ChannelView view(auto&& place) const {
    return {antennas,
            place(steady),
            place(scatter),
            drawn_on_sphere,
            on_sphere,
            fixed,
            power_error != 0 || !offsets.starts.empty(),
            !code.pieces.empty(),
            power_error,
            offsets.view(place),
            code.view(place)};
  }
  /// A device's record in `steady`.
  u32* signal(KernelDevice device) {
    return steady.data() + std::size_t{device.index} * view(InPlace()).steady_words();
  }
};

struct ReceiverTables {
  ReceiverView settings;  ///< All but the pairs.
  std::vector<u32> by_rank;
  std::vector<u32> pair_interference;

  ReceiverView view(auto&& place) const {
    ReceiverView placed = settings;
    placed.pairs = {place(by_rank), place(pair_interference)};
    return placed;
  }
};

struct RepetitionTables {
  std::vector<u32> counts;
  std::vector<float> law_starts;
  std::vector<u32> pattern_offsets;
  std::vector<u32> pattern_slots;
  u32 segments = 1;
  bool signal_per_copy = false;

  RepetitionView view(auto&& place) const {
    return {static_cast<u32>(counts.size()),
            place(counts),
            place(law_starts),
            place(pattern_offsets),
            place(pattern_slots),
            segments,
            signal_per_copy};
  }
};

struct StoppingSetTables {
  std::vector<u32> first_of_size;
  std::vector<u32> first_members{0};
  std::vector<u32> members;
  std::vector<double> chances_so_far;
  std::vector<u32> first_memberships;
  std::vector<u32> memberships;

  StoppingSets view(auto&& place) const {
    return {place(first_of_size),  place(first_members),     place(members),
            place(chances_so_far), place(first_memberships), place(memberships)};
  }
};

/// The components draw the frames, and of the plan's traffic only the order and the tile's size count.
struct ProposalTables {
  std::vector<MixtureComponent> components;
  std::vector<double> shares_so_far;
  std::vector<SteeredDraw> draws;
  std::vector<Tilt> rungs;
  std::vector<u32> offsets{0};
  std::vector<u32> devices;
  std::vector<double> chances;
  std::vector<double> hazards_so_far;
  std::vector<double> favours;
  std::vector<double> weights_so_far;
  std::vector<double> lists_so_far;
  StoppingSetTables sets;
  bool single_slots = false;
  bool poisson = false;
  double mean_active = 0;
  SteeredFrames sizes{};  ///< With nothing placed.

  // For the tally.
  std::vector<double> values;  ///< By device: what one of its packets counts for, if the plan counts devices.
  double score_unit = 1;
  double valued_unit = 1;
  bool lists_frames = false;

  /// Those of the lists that a frame may be drawn from.
  [[nodiscard]] u32 first_entries() const { return single_slots ? offsets.back() : offsets[1]; }

  ProposalView view(auto&& place) const {
    const auto size = [](const auto& table) { return static_cast<u32>(table.size()); };
    return {
        size(components),
        place(components),
        place(shares_so_far),
        place(draws),
        place(rungs),
        {size(devices), size(lists_so_far) / kDeviceLaws, first_entries(), place(offsets), place(devices),
         place(chances), place(hazards_so_far), place(favours), place(weights_so_far), place(lists_so_far)},
        sets.view(place),
        single_slots,
        poisson,
        mean_active};
  }
};

struct RetransmissionTables {
  RetransmissionRules rules;
  RunSchedule schedule;
  u32 delay_bins = 2;
  SenderRing ring;
  std::vector<u32> sender_devices;
  std::vector<u32> energies;
  bool tallies_device_ages = false;
  double mean_sends = 0;  ///< In a frame. It only sizes work.

  RetransmissionView view(auto&& place) const {
    return {rules,
            schedule,
            delay_bins,
            ring,
            static_cast<u32>(sender_devices.size()),
            place(sender_devices),
            place(energies)};
  }
};

/// Independent frames of the model's own law, which need no more tables.
struct PlainFrames {};

/// A network and an allocation, ready to simulate.
struct Plan {
  Stream stream{};
  TrafficTables traffic;
  SlotTable slot_table;
  ChannelTables channel;
  ReceiverTables receiver;
  RepetitionTables repetition = {};
  double mean_copies = 1;  ///< Of a packet. It only sizes work.
  std::variant<PlainFrames, ProposalTables, RetransmissionTables> kind = {};
  bool counts_devices = false;

  [[nodiscard]] bool steered() const { return std::holds_alternative<ProposalTables>(kind); }
  [[nodiscard]] bool retransmits() const { return std::holds_alternative<RetransmissionTables>(kind); }
  [[nodiscard]] ProposalTables& proposal() { return std::get<ProposalTables>(kind); }
  [[nodiscard]] const ProposalTables& proposal() const { return std::get<ProposalTables>(kind); }
  [[nodiscard]] const RetransmissionTables& retransmission() const {
    return std::get<RetransmissionTables>(kind);
  }
  [[nodiscard]] u32 devices() const { return traffic.user_index.size(); }
  [[nodiscard]] u32 counted_devices() const { return counts_devices && !steered() ? devices() : 0; }
  /// Those of a tile, or of a group of runs. Part of one costs as much as all of it.
  [[nodiscard]] u64 frames_in_piece() const {
    return u64{retransmits() ? retransmission().schedule.counted : 1} << traffic.tile_shift;
  }

  PlanView view(auto&& place) const {
    return {stream,
            traffic.view(place),
            slot_table.view(place),
            channel.view(place),
            receiver.view(place),
            repetition.view(place)};
  }
};

/// A network, and an allocation that a method changes between batches.
struct TrainingProblem {
  Stream stream{};
  ChannelTables channel;
  ReceiverTables receiver;
  SlotTable slot_table;
  std::vector<float> power_shares;
  std::vector<u32> weights = {};

  [[nodiscard]] u32 devices() const { return static_cast<u32>(power_shares.size()); }

  /// The channel is placed apart, since it alone never changes.
  TrainingView view(const ChannelView& placed_channel, auto&& place) const {
    return {stream,        placed_channel, receiver.view(place), slot_table.view(place), place(power_shares),
            place(weights)};
  }
  [[nodiscard]] TrainingView view() const { return view(channel.view(InPlace()), InPlace()); }
};

/// Trials of other patterns and powers: see Trial. The tables have a row for each device, and then kOptions
/// rows for each device that is on trial.
struct TrialJob {
  RepetitionTables repetition;
  std::vector<float> power_shares;
  std::vector<Trial> trials;

  /// What a decoder of tiles reads, with the options in place of a tile's frames.
  PlanView plan(const TrainingView& problem, auto&& place) const {
    TrafficView traffic{};
    traffic.tile_shift = kOptionShift;
    return {problem.stream,  traffic,          problem.slot_table,
            problem.channel, problem.receiver, repetition.view(place)};
  }
};

/// Frames, as lists of the devices that are active in each.
struct FrameList {
  std::vector<u32> offsets{0};
  std::vector<u32> devices;

  [[nodiscard]] u32 frames() const { return static_cast<u32>(offsets.size() - 1); }
  [[nodiscard]] std::span<const u32> operator[](std::size_t frame) const {
    return {devices.data() + offsets[frame], devices.data() + offsets[frame + 1]};
  }
  void end_frame() { offsets.push_back(static_cast<u32>(devices.size())); }
  void append(std::span<const u32> frame) {
    devices.insert(devices.end(), frame.begin(), frame.end());
    end_frame();
  }
  [[nodiscard]] FrameBatch batch(u32 first, u32 count, u64 step) const {
    return {count, offsets.data() + first, devices.data() + offsets[first], step};
  }
  bool operator==(const FrameList&) const = default;
};

}  // namespace gfra::core
