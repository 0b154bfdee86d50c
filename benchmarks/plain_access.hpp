// Other receivers and repetition, as the simulator that a careful researcher writes: scalar, no allocation
// per frame, and a slot is looked at again only when something in it has changed.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <fstream>
#include <random>
#include <string>
#include <vector>

namespace plain {

using Complex = std::complex<double>;

struct Device {
  double activity, power, mean_gain;
  std::vector<int> pattern;      // Empty for random slots.
  std::vector<Complex> channel;  // Empty under fading.
};

struct Network {
  int slots, antennas, segments, capacity;  // A capacity above 0 is the collision receiver.
  std::string combiner, cancellation, channel, coherence;
  double threshold, noise, residual, power_error_db;
  std::vector<double> copies;  // By count: its probability.
  std::vector<Device> devices;
};

inline Network read_network(const char* path) {
  std::ifstream in(path);
  Network net;
  int count = 0, counts = 0;
  in >> count >> net.slots >> net.antennas >> net.segments >> net.capacity >> net.combiner >>
      net.cancellation >> net.channel >> net.coherence >> net.threshold >> net.noise >> net.residual >>
      net.power_error_db >> counts;
  net.copies.resize(counts);
  for (double& x : net.copies) in >> x;
  net.devices.resize(count);
  for (Device& device : net.devices) {
    in >> device.activity >> device.power >> device.mean_gain >> counts;
    device.pattern.resize(counts);
    for (int& slot : device.pattern) in >> slot;
    for (int r = 0; net.channel == "fixed" && r < net.antennas; ++r) {
      double re = 0, im = 0;
      in >> re >> im;
      device.channel.emplace_back(re, im);
    }
  }
  return net;
}

class Frame {
 public:
  Frame(const Network& net, unsigned seed)
      : rng(seed),
        net_(net),
        antennas_(net.antennas),
        mmse_(net.combiner == "mmse"),
        ordered_(net.cancellation == "ordered"),
        cancels_(net.cancellation != "none"),
        per_slot_(net.coherence == "slot"),
        how_many_(net.copies.begin(), net.copies.end()),
        slots_(net.slots),
        queued_(net.slots),
        matrix_(antennas_ * antennas_),
        solved_(antennas_) {}

  void clear() {
    for (auto& slot : slots_) slot.clear();
    copies_.clear(), packets_.clear(), signals_.clear();
  }

  void send(const Device& device) {
    const int first = static_cast<int>(copies_.size());
    const int count = device.pattern.empty() ? how_many_(rng) : static_cast<int>(device.pattern.size());
    packets_.push_back({first, count, net_.segments});
    for (int c = 0; c < count; ++c) {
      Copy copy = c > 0 ? copies_.back() : Copy{int(packets_.size()) - 1};
      do
        copy.slot =
            device.pattern.empty() ? static_cast<int>((rng() >> 32) * net_.slots >> 32) : device.pattern[c];
      while (
          std::any_of(copies_.begin() + first, copies_.end(), [&](auto& x) { return x.slot == copy.slot; }));
      if (net_.capacity == 0 && (c == 0 || per_slot_)) draw_signal(device, copy);
      slots_[copy.slot].push_back(static_cast<int>(copies_.size()));
      copies_.push_back(copy);
    }
  }

  /// Returns the packets recovered.
  int receive() {
    recovered_ = 0;
    for (int slot = 0; slot < net_.slots; ++slot) enqueue(slot);
    while (!queue_.empty()) {
      const int slot = queue_.back();
      queue_.pop_back();
      while (decode_some(slots_[slot]) && cancels_) {
      }
      queued_[slot] = false;
    }
    return recovered_;
  }

  /// By the order in which they were sent.
  [[nodiscard]] bool recovered(std::size_t packet) const { return packets_[packet].missing <= 0; }

  std::mt19937_64 rng;

 private:
  struct Packet {
    int first, count, missing;
  };
  struct Copy {
    int packet, slot = 0, signal = 0;
    double snr = 0;
    bool known = false;
  };

  void draw_signal(const Device& device, Copy& copy) {
    double power = device.power / net_.noise;
    if (net_.power_error_db > 0) power *= std::pow(10, net_.power_error_db * normal_(rng) / 10);
    const double scale = std::sqrt(device.channel.empty() ? power * device.mean_gain / 2 : power);
    copy.signal = static_cast<int>(signals_.size()), copy.snr = 0;
    for (int r = 0; r < antennas_; ++r) {
      signals_.push_back(scale *
                         (device.channel.empty() ? Complex{normal_(rng), normal_(rng)} : device.channel[r]));
      copy.snr += std::norm(signals_.back());
    }
  }

  void enqueue(int slot) {
    if (!queued_[slot] && !slots_[slot].empty()) queued_[slot] = true, queue_.push_back(slot);
  }

  double weight(const Copy& copy) const { return copy.known ? net_.residual : 1; }

  double mrc_sinr(const std::vector<int>& slot, int own) const {
    const Copy& copy = copies_[own];
    double interference = 0;
    for (const int other : slot) {
      if (other == own || weight(copies_[other]) == 0) continue;
      Complex inner = 0;
      for (int r = 0; r < antennas_; ++r)
        inner += std::conj(signals_[copies_[other].signal + r]) * signals_[copy.signal + r];
      interference += weight(copies_[other]) * std::norm(inner);
    }
    return copy.snr / (1 + interference / copy.snr);
  }

  /// Cholesky's factor of the slot's covariance.
  void factorise(const std::vector<int>& slot) {
    for (int r = 0; r < antennas_; ++r) {
      for (int c = 0; c <= r; ++c) {
        Complex sum = r == c;
        for (const int index : slot) {
          const Complex* h = &signals_[copies_[index].signal];
          sum += weight(copies_[index]) * h[r] * std::conj(h[c]);
        }
        for (int k = 0; k < c; ++k) sum -= matrix_[r * antennas_ + k] * std::conj(matrix_[c * antennas_ + k]);
        matrix_[r * antennas_ + c] = r == c ? std::sqrt(sum.real()) : sum / matrix_[c * antennas_ + c].real();
      }
    }
  }

  double mmse_sinr(int own) {
    double share = 0;
    for (int r = 0; r < antennas_; ++r) {
      Complex sum = signals_[copies_[own].signal + r];
      for (int k = 0; k < r; ++k) sum -= matrix_[r * antennas_ + k] * solved_[k];
      share += std::norm(solved_[r] = sum / matrix_[r * antennas_ + r].real());
    }
    return share / (1 - share);
  }

  bool decode_some(const std::vector<int>& slot) {
    passed_.clear();
    for (const int index : slot)
      if (!copies_[index].known) passed_.push_back(index);
    if (net_.capacity > 0) {
      if (int(passed_.size()) > net_.capacity) return false;
    } else if (!passed_.empty()) {
      if (ordered_) passed_ = {*std::ranges::max_element(passed_, {}, [&](int i) { return copies_[i].snr; })};
      if (mmse_) factorise(slot);
      std::erase_if(passed_,
                    [&](int i) { return (mmse_ ? mmse_sinr(i) : mrc_sinr(slot, i)) <= net_.threshold; });
    }
    for (const int index : passed_) {
      copies_[index].known = true;
      Packet& packet = packets_[copies_[index].packet];
      if (--packet.missing != 0) continue;
      ++recovered_;
      for (int c = packet.first; cancels_ && c < packet.first + packet.count; ++c)
        if (!copies_[c].known) copies_[c].known = true, enqueue(copies_[c].slot);
    }
    return !passed_.empty();
  }

  const Network& net_;
  int antennas_, recovered_ = 0;
  bool mmse_, ordered_, cancels_, per_slot_;
  std::discrete_distribution<int> how_many_;
  std::normal_distribution<float> normal_;
  std::vector<std::vector<int>> slots_;
  std::vector<char> queued_;
  std::vector<Complex> matrix_, solved_, signals_;
  std::vector<Copy> copies_;
  std::vector<Packet> packets_;
  std::vector<int> queue_, passed_;
};

}  // namespace plain
